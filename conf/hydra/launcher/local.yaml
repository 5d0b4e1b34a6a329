# All of a sweep's jobs at once on this machine, each in a process of its own.
defaults:
  - submitit_local

timeout_min: 10080
gpus_per_node: 0  # the jobs see this many of the machine's GPUs
