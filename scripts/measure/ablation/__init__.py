"""What each rule and parameter buys."""
