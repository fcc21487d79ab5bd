# How the wearer is walking, 50 times a second, from a controller that estimates it.
builtin_interfaces/Time stamp  # when the sample behind this value was taken
uint64 seq  # position on the topic, from 1; the upper 32 bits count restarts of the sender

float64 phase  # share of the stride since heel strike, from 0 to 1
float64 cadence_hz  # strides a second; 0 in a pause, and negative as the body goes back over the foot
float64 speed_m_s
float64 slope_rad  # of the ground under the last step; uphill is positive
