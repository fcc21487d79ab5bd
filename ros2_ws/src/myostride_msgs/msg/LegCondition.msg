# What changes slowly in a real leg, ten times a second. What the leg cannot tell reads NaN.
builtin_interfaces/Time stamp  # when the sample behind this value was taken
uint64 seq  # position on the topic, from 1; the upper 32 bits count restarts of the sender

float64 knee_battery_v
float64 ankle_battery_v
float64 knee_board_c  # the motor controller's own temperature
float64 ankle_board_c
float64 knee_available_nm  # most torque that the motor can give now
float64 ankle_available_nm
float64 knee_encoder_rad  # the angle at the joint's own axis
float64 ankle_encoder_rad
string[] limits  # what is cutting the motors' torque down
string[] warnings  # why the wearer should sit down
string[] blockers  # what forbids arming
