"""Who moves where: our planners, and the interface that users' planners share."""
