"""The volts of ISO 11898-2, as transceiver data sheets give them (TI's TCAN1042, for one)."""

# CAN_H minus CAN_L, as a receiver decides.
DOMINANT_ABOVE, RECESSIVE_BELOW = 0.9, 0.5
# As a sender drives 50 to 65 ohms, against its own ground.
DOMINANT = 1.5, 3.0
DOMINANT_HIGH = 2.75, 4.5
DOMINANT_LOW = 0.5, 2.25
RECESSIVE = -0.12, 0.05
RECESSIVE_WIRE = 2.0, 3.0

# These are our own. The ranges take in transceivers for 3.3 V, and a little ground offset.
USUAL_SWING = 2.0
USUAL_COMMON = 2.5
USUAL_REST = 1.6, 3.3
# Most drivers give 2 to 2.3 V with two terminators, and a quarter more with one.
LIGHT_LOAD_SWING = 2.45
