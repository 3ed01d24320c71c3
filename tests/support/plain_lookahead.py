"""The lookahead planner in plain Python, with dictionaries, a heap and recursion.

It draws the same random numbers as the compiled one, and must choose the same actions.
A regret is the number of steps that a robot loses against its cheapest route on an empty floor.
Escorts are not written again here: they have tests of their own.
"""

import heapq
import itertools
import math
from collections import defaultdict, namedtuple
from dataclasses import dataclass

import numpy as np

from gridroute_env.planners.dead_ends import dead_ends_of
from gridroute_env.planners.lookahead.tuning import tuning_for
from gridroute_env.planners.recovery.escorts import finish_step, new_recovery, start_escorts

Label = namedtuple("Label", "plan regret key victim idle free_at")


@dataclass(eq=False)
class Robot:
    number: int
    plan: list  # Its pose now, and after each step of the window.
    goal: int = -1


class PlainLookahead:
    def __init__(self, effort):
        self.effort = effort

    def reset(self, scenario, costs, seed):
        self.state = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]) | 1
        self.robots = None

    def __call__(self, state):
        if self.robots is None:
            self.begin(state)
        self.read(state)
        nearest_first = sorted(self.robots, key=lambda robot: robot.to_go[robot.pose])
        self.form_queues(nearest_first)
        if len(self.robots) > len(state.grid.cells) / 2:
            self.stand_aside(state.grid.cells)
        table, agents = state.guidance.table, state.agents
        to_go = [np.inf if robot.queues else robot.to_go[robot.pose] for robot in self.robots]
        rows = state.guidance.rows_of(agents)
        start_escorts(self.recovery, table, agents, rows, np.array(to_go, np.float32))
        for robot in self.robots:
            robot.hold = max(robot.hold, int(self.recovery.scheduled[robot.number]))
        self.carry_over()
        for robot in self.robots:
            self.note_progress(robot)
        for robot in self.robots:
            if not robot.queues:
                self.let_out(robot)
        self.weigh(nearest_first)
        self.anneal()
        actions = np.array([self.heads[r.plan[0]].index(r.plan[1]) for r in self.robots])
        finish_step(self.recovery, table, agents, actions)
        return actions

    # The floor and its prices.

    def begin(self, state):
        motion, poses = state.episode.motion, state.agents["pose"].tolist()
        self.headings = motion.headings
        self.tuning = tuning_for(len(poses), motion, self.effort)
        self.window = self.tuning.window
        self.shares = self.tuning.discount ** np.arange(-1.0, self.window)
        self.robots = [Robot(i, [pose] * (self.window + 1)) for i, pose in enumerate(poses)]
        self.heads = state.guidance.table.heads.tolist()
        self.dwell = defaultdict(int)
        ends = dead_ends_of(motion)
        self.way_out = {k: motion.next_node[k, way] for k, way in enumerate(ends.way_out) if way}

        def is_blind(node):
            behind = [k for k, out in self.way_out.items() if out == node]
            return ends.is_tree[node] and len(behind) <= 1 and all(map(is_blind, behind))

        self.blind = set(filter(is_blind, self.way_out))
        waiting = self.tuning.period, self.tuning.patience
        self.recovery = new_recovery(motion, ends, len(poses), *waiting)

    def read(self, state):
        table, moves, waits = state.guidance.table, [], []
        for robot, agent, row in zip(
            self.robots, state.agents, state.guidance.rows_of(state.agents), strict=True
        ):
            robot.is_new = agent["age"] == 0 or robot.goal != agent["goal"]
            robot.goal = int(agent["goal"])
            robot.pose = int(agent["pose"])
            robot.age = agent["age"]
            robot.hold = int(min(max(agent["held"], agent["dwell"]), self.window))
            robot.to_go = table.rows[row]
            robot.prices = table.prices[robot.number % len(table.prices)]
            node = self.node(robot.pose)
            self.dwell[node] = max(self.dwell[node], int(agent["dwell"]))
            ways = itertools.product(self.poses(node), range(5))
            cheapest = min(
                robot.prices[p, a] for p, a in ways if self.node(self.heads[p][a]) != node
            )
            moves.append(math.log(cheapest))
            waits.append(math.log(max(cheapest, robot.prices[robot.pose, 0])))
        self.move_price = math.exp(sum(moves) / len(moves))
        self.step_price = math.exp(sum(waits) / len(waits))

    def node(self, pose):
        return pose // self.headings

    def poses(self, node):
        return range(node * self.headings, (node + 1) * self.headings)

    def actions(self, pose):
        return [(a, head) for a, head in enumerate(self.heads[pose]) if a == 0 or head != pose]

    def excess(self, robot, pose, action):
        offer = robot.to_go[self.heads[pose][action]] + robot.prices[pose, action]
        return max(float(offer - robot.to_go[pose]), 0.0)

    def best_head(self, robot, pose):
        best = (head for a, head in self.actions(pose)[1:] if not self.excess(robot, pose, a))
        return next(best, pose)

    def regret(self, robot, pose, action, idle):
        head = self.heads[pose][action]
        here, there = self.node(pose), self.node(head)
        if action == 0 and (idle or here == robot.goal):
            return 0.0
        if idle:
            return 0.2 if there != here else 0.02
        excess = self.excess(robot, pose, action)
        if there != here:
            trapped = self.way_out.get(there) == here and robot.to_go[head] > robot.to_go[pose]
            return min(self.tuning.detour * excess / self.step_price, 4.0) + 0.5 * trapped
        wait = min(max(float(robot.prices[pose, 0]), self.move_price) / self.step_price, 4.0)
        return wait * min(excess / float(robot.prices[pose, action]), 2.0) if action else wait

    def plan_regret(self, robot):
        total, idle = 0.0, robot.queues
        for time in range(robot.hold + 1, self.window + 1):
            pose, head = robot.plan[time - 1 : time + 1]
            action = self.heads[pose].index(head)
            total += self.regret(robot, pose, action, idle) * self.shares[time]
            idle = idle or self.node(head) == robot.goal
        return total

    def uniform(self):
        self.state ^= (self.state << 13) % 2**64
        self.state ^= self.state >> 7
        self.state ^= (self.state << 17) % 2**64
        return ((self.state >> 40) + 0.5) / 2**24

    # Last step's plans are played again, from where the robots are.

    def carry_over(self):
        for robot in self.robots:
            old, robot.plan = robot.plan, [robot.pose]
            robot.rest = old[2:] if robot.pose == old[1] else old[1:] * (robot.pose == old[0])
            robot.idle, robot.free_at = robot.queues, robot.hold
        self.owner = {(self.node(robot.pose), 0): robot for robot in self.robots}
        for time in range(1, self.window + 1):
            for robot in self.robots:
                pose = robot.plan[-1]
                if time > robot.free_at and robot.rest:
                    pose = robot.rest[0]
                elif time > robot.free_at and not robot.idle:
                    pose = self.best_head(robot, pose)
                robot.plan.append(pose)
            self.cancel_conflicts(time)
            for robot in self.robots:
                if robot.rest[:1] == [robot.plan[time]]:
                    del robot.rest[0]
                at_goal = self.node(robot.plan[time]) == robot.goal
                if at_goal and not robot.idle and time > robot.free_at:
                    robot.idle, robot.free_at = True, time + self.dwell[robot.goal]

    def cancel_conflicts(self, time):
        def cells(robot):
            return self.node(robot.plan[time - 1]), self.node(robot.plan[time])

        def stop(robot):
            robot.plan[time] = robot.plan[time - 1]
            follower = self.owner.get((cells(robot)[0], time))
            self.owner[cells(robot)[0], time] = robot
            if follower:
                stop(follower)

        for robot in sorted(self.robots, key=lambda robot: cells(robot)[0] != cells(robot)[1]):
            here, there = cells(robot)
            ahead = self.owner.get((there, time - 1))
            swaps = here != there and ahead and cells(ahead)[1] == here
            if swaps or (there, time) in self.owner:
                stop(robot)
            else:
                self.owner[there, time] = robot

    # Queues and priorities.

    def form_queues(self, nearest_first):
        for robot in self.robots:
            line = [other for other in nearest_first if other.goal == robot.goal]
            robot.is_next = robot is max(line, key=lambda other: other.age)
            busy = (line.index(robot) - 1) * (self.dwell[robot.goal] + 1)
            early = 0 < float(robot.to_go[robot.pose]) / self.move_price < 0.5 * busy
            robot.queues = early and not robot.is_next and self.node(robot.pose) not in self.way_out

    def stand_aside(self, cells):
        empty = ~np.isin(range(len(cells)), [self.node(robot.pose) for robot in self.robots])

        def room(node):
            nearness = np.exp(-((cells - cells[node]) ** 2).sum(axis=1) / (2 * 4**2))
            return np.average(empty, weights=nearness) / empty.mean()

        for robot in self.robots:
            here = self.node(robot.pose)
            if room(robot.goal) < min(0.7, room(here) - 0.2) and robot.age < 1000:
                robot.queues = robot.queues or here not in self.way_out

    def note_progress(self, robot):
        to_go, pose = robot.to_go, robot.pose
        if robot.is_new:
            robot.seniority = robot.urgent = robot.stalled = robot.blocked = 0
            robot.nearest = robot.front = pose
        robot.seniority += 1
        robot.urgent = max(robot.urgent - 1, 0)
        served = self.owner.get((robot.goal, 0))
        goal_is_busy = served and served.hold > 1
        if to_go[pose] < to_go[robot.nearest] or robot.queues:
            robot.nearest, robot.stalled = pose, 0
        elif not robot.hold and (robot.is_next or not goal_is_busy):
            robot.stalled += 1
        if robot.stalled > self.tuning.patience:
            robot.urgent = math.inf
        lost = float(to_go[pose]) - float(to_go[robot.front])
        if lost < 0 or lost > 2.5 * self.step_price or not robot.urgent:
            robot.front, robot.blocked = pose, 0
        elif not robot.hold and not goal_is_busy:
            robot.blocked += 1

    def let_out(self, robot):
        pose = robot.pose
        for step in itertools.count():
            here = self.node(pose)
            if here == robot.goal or (step >= 4 and here not in self.blind):
                return
            pose = self.best_head(robot, pose)
            there = self.node(pose)
            other = self.owner.get((there, 0))
            if not other or there == here:
                continue
            comes_out = min(other.to_go[self.poses(here)]) < min(other.to_go[self.poses(there)])
            cornered = comes_out and there in self.blind and self.way_out[there] == here
            at_station = there == robot.goal and self.dwell[there]
            if robot.blocked > 8 and comes_out and other.blocked > 8:
                if other.seniority > robot.seniority:
                    return
                other.blocked = 0
            if cornered or at_station or robot.blocked > 8:
                other.seniority = max(other.seniority, robot.seniority + 1)
                other.urgent = max(other.urgent, 8)
                if robot.blocked > 8:
                    robot.blocked = 0

    def weigh(self, nearest_first):
        size = len(self.robots)
        weights = (1 - np.arange(size) / size) ** self.tuning.nearness
        for robot, weight in zip(nearest_first, weights, strict=True):
            robot.weight = weight
        urgent = sorted((r for r in self.robots if r.urgent), key=lambda robot: -robot.seniority)
        for robot, weight in zip(urgent, 10.0 ** np.arange(len(urgent), 0, -1), strict=True):
            robot.weight = weight

    # Simulated annealing, by chains of evictions.

    def anneal(self):
        for robot in self.robots:
            robot.regret = self.plan_regret(robot)
        order = sorted(self.robots, key=lambda robot: robot.pose)
        roots = itertools.islice(itertools.cycle(order), int(self.uniform() * len(order)) + 1, None)
        self.work = 0
        while self.work < self.tuning.work:
            self.work += 1
            root = next(roots)
            if root.regret > 0:
                temperature = self.tuning.temperature * (1 - self.work / self.tuning.work)
                allowance = -temperature * math.log(self.uniform()) * min(root.weight, 1.0)
                self.reluctance = -math.log(self.uniform())
                self.gently = self.uniform() < 0.5
                self.searches = 0
                self.chain = set()
                self.release(root)
                if not self.replan(root, allowance, root.regret + 1.0):
                    self.reserve(root)

    def replan(self, robot, credit, limit=None):
        """Find plans for a released robot and its victims, that cost at most `credit` more."""
        self.chain.add(robot)
        credit += robot.weight * robot.regret
        before = robot.plan, robot.regret
        for _ in range(3):
            if self.searches == 300:
                break
            self.searches += 1
            found = self.search(robot, limit or credit / robot.weight + 0.5)
            if not found:
                break
            left = credit - robot.weight * found.regret
            if not found.victim and left < 0:
                break
            if found.victim:
                self.release(found.victim)
            robot.plan, robot.regret = found.plan, found.regret
            self.reserve(robot)
            if not found.victim or self.replan(found.victim, left):
                return True
            self.release(robot)
            self.reserve(found.victim)
        robot.plan, robot.regret = before
        return False

    def reserve(self, robot):
        for time in range(1, self.window + 1):
            assert self.owner.setdefault((self.node(robot.plan[time]), time), robot) is robot

    def release(self, robot):
        for time in range(1, self.window + 1):
            del self.owner[self.node(robot.plan[time]), time]

    def search(self, robot, limit):
        """A* in space and time. Among keys that are nearly equal, the newest label comes first."""
        salt, newest, closed = int(self.uniform() * 2**24), itertools.count(0, -1), set()
        heap = [(0, 0, Label([robot.pose], 0.0, 0.0, None, robot.queues, robot.hold))]
        while heap:
            label = heapq.heappop(heap)[2]
            state = label.plan[-1], len(label.plan), label.idle
            if state in closed:
                continue
            closed.add(state)
            if len(label.plan) > self.window:
                return label
            self.work += 1
            followed = False
            for new in self.successors(robot, label, salt):
                if new.regret <= limit and (new.plan[-1], len(new.plan), new.idle) not in closed:
                    at_once = new.key == label.key and not followed
                    followed = followed or at_once
                    bucket = -1 if at_once else int(min(16 * new.key, 511))
                    heapq.heappush(heap, (bucket, next(newest), new))
        return None

    def successors(self, robot, label, salt):
        pose, time = label.plan[-1], len(label.plan)
        acts = time > label.free_at
        for action, head in self.actions(pose) if acts else [(0, pose)]:
            here, there = self.node(pose), self.node(head)
            met = {self.owner.get((there, time))}
            if there != here:
                if (self.gently and label.victim) or self.cannot_make_room(robot, head, time):
                    continue
                met |= {self.owner.get((there, time - 1))} & {self.owner.get((here, time))}
            victims = (met | {label.victim}) - {None}
            if len(victims) > 1 or victims & self.chain:
                continue
            victim, penalty = next(iter(victims), None), 0.0
            if victim is not label.victim:
                drawn = ((victim.number * 40503 + salt) % 2**24 * 2246822519 >> 16) % 2**16 / 2**15
                penalty = self.reluctance * drawn * min(victim.weight / robot.weight, 8.0)
            lost = self.regret(robot, pose, action, label.idle) * self.shares[time] if acts else 0
            arrives = acts and there == robot.goal and not label.idle
            yield Label(
                plan=[*label.plan, head],
                regret=label.regret + lost,
                key=label.key + lost + penalty,
                victim=victim,
                idle=label.idle or arrives,
                free_at=time + self.dwell[there] if arrives else label.free_at,
            )

    def cannot_make_room(self, robot, head, time):
        """Whether the robot that stands there now needs longer to turn and leave."""
        other = self.owner.get((self.node(head), 0))
        if other in (None, robot) or time > other.hold + 2:
            return False
        if self.headings == 1:
            return time <= other.hold
        ways = [p for p in self.poses(self.node(head)) if self.heads[p][1] != p]
        turns = [min((p - other.pose) % 4, (other.pose - p) % 4) for p in ways if p != head ^ 2]
        return time <= other.hold + min(turns, default=math.inf)
