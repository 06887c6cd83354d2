"""What heralds and soft results are worth, and how true the decoder's probabilities are."""
