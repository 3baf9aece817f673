"""What `homegrove feed` reads and sends."""
