"""What both models need of subgroups: how many people each has, how fast they die, and the gaps between them."""
