# Two processes on the CPU, to try distributed training without a GPU.
defaults:
  - cpu

strategy: ddp
devices: 2
num_nodes: 1
