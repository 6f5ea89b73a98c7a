"""The EPANET library, called in memory."""
