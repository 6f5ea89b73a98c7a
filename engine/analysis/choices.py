"""The choices of analysis that settings offer. Dialogs are built from them, so this imports nothing heavy."""

EQUALLY, BY_LENGTH, BY_FAILURE_RATE = range(3)
WEIGHT_CHOICES = ("Equally", "By pipe length", "By failure rate")
NO_WORSE_THAN_TODAY, EVERY_HYDRANT_PASSES = range(2)
FIRE_RULE_CHOICES = ("No worse than today", "Every hydrant passes")
USUAL_FIRE_FLOW_LPS, USUAL_INCREASE_H = 25.0, 24.0  # the second is of water age
