"""Studies turned into trials, detections and scores."""
