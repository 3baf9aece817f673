"""Reading a topic in a consumer group with Faust, and committing only what is finished."""
