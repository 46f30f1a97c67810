"""What each job of the workflow computes."""
