"""Finding what moves by itself, from optical flow, where no one picture is the background."""
