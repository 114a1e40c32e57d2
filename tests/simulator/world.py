"""One run: from a seed it draws the scenario, the topics, the clocks and the schedule."""

import zlib
from collections import Counter
from contextlib import nullcontext, suppress
from datetime import UTC, datetime, time
from functools import cache
from itertools import groupby
from random import Random

import exdate
from consumer.checks.table import TOO_LATE
from consumer.codec.framing import Codec
from consumer.desk.archive import Archive
from consumer.messages.inputs import ALL_INPUTS, Decision
from consumer.service.records import partition_of
from consumer.service.repartition import moves
from consumer.service.restore import read_state
from consumer.service.topics import EVERY, RELAY, STATE
from consumer.settings import Settings
from tests.simulator.disasters import DISASTERS, is_open, recover
from tests.simulator.log import Log
from tests.simulator.process import Process
from tests.simulator.scenario import scenario
from tests.support.book import Reader
from tests.support.build import close, decision, isin

MOST_STEPS = 1000
"""In so many, and ten for each input, a healthy service must get through it all, whatever other feeds do."""
_MOST_STEPS_WITH_FAULTS = 2000
"""In one evening. Each call can be interrupted by further steps, so faults that go on can outrun the service."""
_RATES = {"interrupt": 0.05, "kill": 0.002, "freeze": 0.002, "abort": 0.05, "doubt": 0.02, "outage": 0.005}
_TIMEOUT_SECONDS = 30
_NOISE = [isin(950_000 + number) for number in range(4)]
_settings = cache(Settings)


class World:
    def __init__(self, seed, say=lambda line: None):
        self.chance = chance = Random(seed)
        self.inputs, self.seen, self._say = scenario(chance), Counter(), say
        self.settings = _settings(batch_inputs=chance.choice([1, 3, 2000]))
        own, self._is_well_placed = chance.choice([1, 2, 3, 4]), chance.random() < 0.6
        theirs = {name: own if self._is_well_placed else chance.choice([own, 1, 2, 5]) for name in ALL_INPUTS}
        self.log = Log(self.settings, dict.fromkeys(EVERY, own) | theirs)
        self.now, self.skew_seconds = _evening(self.inputs[0][0]) - 3600, chance.choice([0, 0, 2])
        self._feed_skew = chance.uniform(-1, 1) * self.skew_seconds
        self._rates = {name: rate * chance.choice([0, 1, 1, 3]) for name, rate in _RATES.items()}
        self._names = [f"replica-{number}" for number in range(chance.choice([1, 2, 2, 3]))]
        self.processes, self.transactions, self._gone_at = {}, {}, {}
        self._unsent, self._is_calm, self._has_slow_feed, self._depth = [], False, False, 0
        self._steps_today, self.recovered_at = 0, float("inf")
        self._may_lack_input = False
        """Until input has come again after a recovery, a subscriber may stop at an action of which a part is lost."""
        self._fate = Random(seed + 0.5)
        self._disaster_day = self._fate.choice(self.inputs)[0] if self._fate.random() < 0.3 else None
        self.reader = Reader(self._subscriber)
        self._note(f"{own} partitions, inputs {theirs}, well placed: {self._is_well_placed}, {self._names}")

    def run(self):
        if not self._is_well_placed or self.chance.random() < 0.5:  # docs/guarantee.md: Order, the first limit
            self._warm_up()
        is_down = False
        for day, inputs in groupby(self.inputs, key=lambda dated: dated[0]):
            is_down, self._steps_today = self.chance.random() < (0.7 if is_down else 0.3), 0
            messages = [message for _, message in inputs]
            self._disaster(day, messages) if day == self._disaster_day else self._evening(day, messages, is_down)
        self.settle()
        self._decide_again()
        self.reader.read()
        return self

    def _decide_again(self):
        """Where input is lost, a decision may miss its finding in the recovery. The hold then asks for it again."""
        for one in (one for _, one in self.inputs if self._disaster_day and isinstance(one, Decision)):
            permit = decision(TOO_LATE, isin=one.isin, action_id=one.action_id, reason=f"{one.reason}, again")
            for inputs in ([one], [permit, one]):
                if is_open(self.log, one):
                    self.send_and_settle(*inputs)

    def _warm_up(self):
        for share in _NOISE * 2:
            self._send(close(isin=share, date=self.inputs[0][0]))
        self.settle()

    def _evening(self, day, inputs, is_down):
        chance = self.chance
        self._note(f"{day}: {len(inputs)} inputs, and the service is {'down' if is_down else 'up'}")
        if is_down:
            self._stop_all()
        elif self.processes:
            self.settle()
        idle, self.now = _evening(day) - self.now, max(self.now, _evening(day))
        self._unsent = inputs
        if idle > 7 * 86_400 and not self.processes:
            self._note("offsets expire")
            self.log.offsets.clear()
        if is_down:
            self.seen["backlogs"] += 1
            if chance.random() < 0.2:
                self._send(close(isin=_NOISE[0], date=day), off_seconds=365 * 86_400)
            while self._unsent:
                self._send_next(after=chance.choice([0.002, 1, 600]))
            if chance.random() < 0.15:
                self._repartition()
            return
        can_keep_up = self.settings.batch_inputs > 3 and self.is_settled
        self._has_slow_feed = day if can_keep_up and chance.random() < 0.1 else None
        while self._unsent:
            self._step()
        self.settle() if self._has_slow_feed or chance.random() < 0.7 else self._stop_all()
        self._has_slow_feed = None

    def _disaster(self, day, inputs):
        """After the recovery, producers send the whole evening again, and the subscriber builds its book anew."""
        self.settle()
        self.now, self._unsent, log = max(self.now, _evening(day)), list(inputs), self.log
        marks = log.true_ends(log.places(*EVERY))
        for _ in range(self._fate.randrange(6 * len(inputs))):
            self._step()
        self.halt()
        (disaster := self._fate.choice(DISASTERS))(log, self._fate, marks)
        self.seen["disasters"] += 1
        for _ in range(self._fate.choice([1, 1, 2])):
            self.now += 60
            plan = recover(log, Process(self, "recover"))
            self._note(
                f"{disaster.__name__}: {len(plan.events)} events due, and {len(plan.to_send)} actions lack input"
            )
        self.recovered_at = self.now + self.skew_seconds
        self.start_a_new_book()
        self._evening(day, inputs, is_down=False)

    def start_a_new_book(self):
        self.reader, self._may_lack_input = Reader(self._subscriber), True

    def send_and_settle(self, *inputs):
        """For a test with a story of its own."""
        for message in inputs:
            self.now += 1
            self._send(message)
        self.settle()

    def halt(self):
        self._stop_all()
        for transaction in list(self.log.open):
            self.log.end(transaction, "aborted")

    def settle(self):
        """Faults go on for a while. Once they end, all input must be applied soon."""
        for _ in range(self.chance.choice([0, 10, 60])):
            if not self.is_settled:
                self._step()
        self._is_calm = True
        for name in self._names:
            self._start(name)
        steps = 0
        while not self.is_settled:
            self._step(seconds=0.1 if self._has_slow_feed else 0.03)
            steps += 1
            assert steps < MOST_STEPS + 10 * len(self.inputs), f"input still waits after {steps} steps without a fault"
        self._is_calm = self._may_lack_input = False

    @property
    def is_settled(self):
        """Whether all has been applied, but what the slow feed has sent."""
        log, noise = self.log, [share.encode() for share in _NOISE] if self._has_slow_feed else []
        if any(one.outcome == "committed" for one in log.open):
            return False
        for place in log.places(*ALL_INPUTS, RELAY):
            start = log.offsets[place].offset if place in log.offsets else 0
            for record, within in log.entries[place][start:]:
                if record and record.key not in noise and (not within or within.outcome != "aborted"):
                    return False
        state = {record.key: record.value for record in log.records(STATE) if record.key.startswith(b'["waiting"')}
        return not any(value and key[12:24] not in noise for key, value in state.items())

    def interrupt(self, process):
        """The process is between two calls."""
        self.now += 0.0002
        if self._has_slow_feed and self.chance.random() < 0.5:
            self._send(close(isin=self.chance.choice(_NOISE), date=self._has_slow_feed), off_seconds=-3 * 3600)
        if self.strikes("kill"):
            self._kill(process.name)
        elif self._depth < 3 and ((is_frozen := self.strikes("freeze")) or self.strikes("interrupt")):
            self._depth += 1
            if is_frozen:
                self._note(f"{process.name} is frozen, and loses its partitions")
                self.log.regroup(set(self.log.members) - {process.name})
            for _ in range(self.chance.choice([1, 3, 20])):
                self._step()
            self._depth -= 1

    def strikes(self, fault):
        is_over = self._is_calm or self._steps_today > _MOST_STEPS_WITH_FAULTS
        if is_over or self.chance.random() >= self._rates[fault]:
            return False
        self.seen[fault] += 1
        return True

    def _step(self, seconds=None):
        chance, self._steps_today = self.chance, self._steps_today + 1
        self.now += seconds or chance.choice([0.001, 0.02, 0.06, 0.5])
        self._time_out()
        name, draw = chance.choice(self._names), chance.random()
        if self._unsent and draw < 0.4:
            self._send_next(after=0.002)
        elif draw > 0.99 and not self._depth and not self.log.open:
            with suppress(exdate.SubscriberError) if self._may_lack_input else nullcontext():
                self.reader.read(at_most=chance.choice([1, 2, None]))
        elif name not in self.processes:
            self._start(name) if draw > 0.8 else None
        elif not self.processes[name].is_running:
            self.processes[name].turn()

    def _time_out(self):
        for transaction in list(self.log.open):
            if self.now - transaction.began > _TIMEOUT_SECONDS or (transaction.outcome and not self._depth):
                self.log.end(transaction, "aborted")
        gone = {name for name, at in self._gone_at.items() if self.now - at > _TIMEOUT_SECONDS}
        self.log.regroup(set(self.log.members) - gone)

    def _start(self, name):
        if name not in self.processes:
            self._note(f"{name} starts")
            self._gone_at.pop(name, None)
            self.processes[name] = Process(self, name)

    def _kill(self, name):
        if process := self.processes.pop(name, None):
            self._note(f"{name} is killed")
            process.is_dead, self._gone_at[name] = True, self.now

    def _stop_all(self):
        for name in self._names:
            self._kill(name)

    def _repartition(self):
        log, count = self.log, self.log.require([STATE])[STATE].partitions
        self._note(f"repartition to {count + 1}")
        self.seen["repartitions"] += 1
        self.halt()
        restored = read_state(log, range(count))
        for name in set(EVERY) - set(ALL_INPUTS):
            log.grow(name, count + 1)
        for topic, partition, key, (value,) in moves(log, restored, count + 1, int(self.now * 1000)):
            log.append((topic, partition), int(self.now * 1000), key, value)

    def _send_next(self, after):
        self.now += after
        place = self._send(message := self._unsent.pop(0))
        self._note(
            f"{place}: {message.isin} {message.model_dump(include={'action_id', 'product', 'date', 'revision'})}"
        )

    def _send(self, message, off_seconds=0):
        key, count = message.isin.encode(), self.log.require([message.TOPIC])[message.TOPIC].partitions
        place = message.TOPIC, partition_of(message.isin, count) if self._is_well_placed else zlib.crc32(key) % count
        self.log.append(place, int((self.now + self._feed_skew + off_seconds) * 1000), key, Codec().encode(message))
        return place

    def _subscriber(self, position):
        subscriber = exdate.Subscriber(position=position, follow=False)
        subscriber._archive = lambda: Archive(self.settings, self.log)
        return subscriber

    def _note(self, what):
        self._say(f"{datetime.fromtimestamp(self.now, UTC):%m-%d %H:%M:%S.%f} {what}")


def _evening(day):
    return datetime.combine(day, time(17), UTC).timestamp()
