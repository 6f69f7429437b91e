"""Where instances come from: generators, the paper's hard cases, tables and public data."""
