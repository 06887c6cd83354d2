"""Files of shots in Stim's formats, read and written piece by piece."""
