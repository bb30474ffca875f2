"""What real footage adds to the paper: pyramids, occlusion, keyframes, cuts and recovery."""
