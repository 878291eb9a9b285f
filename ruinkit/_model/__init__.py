"""What is asked about: a claim law, a process, its ladder heights, and the renewal equation that they give."""
