"""`ExperimentDecoder` on whole experiments, beside other decoders."""
