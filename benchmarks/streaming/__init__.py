"""What the benchmarks on Kafka share: real servers, a gateway, and a reader that knows the right results."""
