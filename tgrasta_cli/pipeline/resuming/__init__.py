"""What --resume needs to know finished work, and to carry on with the rest."""
