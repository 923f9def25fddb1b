"""What a sample holds, and how much of it. docs/classifying.md gives the model in words."""
