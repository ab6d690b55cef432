"""Plans the slots of synchronous PDOs, for `canwire balance`."""
