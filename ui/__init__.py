"""The front explorer and first-run set-up: the only place with widgets."""
