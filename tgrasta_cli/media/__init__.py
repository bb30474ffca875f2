"""Reading and writing videos, images and tables; safe output."""
