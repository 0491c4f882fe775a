"""The pages on the right of the window. They ask the engine for results and draw them."""
