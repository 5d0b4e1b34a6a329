"""The dictionary and the forests of the `msingers` system, and quartets to train and test on."""
