"""One data set from file to intervals; shared by the command line and the workflow."""
