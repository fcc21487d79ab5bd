# What the decoder has learnt while worn. It is sent for each stride that was labelled in hindsight.
builtin_interfaces/Time stamp  # of the decision with which this took effect
uint64 seq  # position on the topic, from 1; the upper 32 bits count restarts of the sender

uint64 strides  # labelled so far
uint64 updates  # of the correction
bool in_use  # the corrected decisions are the ones that are sent
float64 trained_error  # share of wrong decisions without the correction, over the last labelled strides
float64 learnt_error  # the same with it, each stride judged before it was learnt from
