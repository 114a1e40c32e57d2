"""One replica, with the clients and the clock that the simulator hands it. Anything may happen between two calls."""

from concurrent.futures import Future
from contextlib import suppress

from consumer.codec.framing import Codec
from consumer.service.errors import Aborted, InDoubt, Unreachable
from consumer.service.ports import Assignment
from consumer.service.replica import Replica
from consumer.service.restore import load
from consumer.service.topics import STATE


class Killed(BaseException):
    pass


class Process:
    """It is the replica's `Time` and its `Clients`."""

    def __init__(self, world, name):
        self.world, self.name, self.is_running, self.is_dead = world, name, False, False
        self._skew, self._loading = world.chance.uniform(-1, 1) * world.skew_seconds, None
        self.log, self.loop = _Remote(self), None

    def turn(self):
        self.is_running = True
        try:
            self.loop = self.loop or Replica(self.world.settings, Codec(), self).start(self)
            self.loop.turn()
        except Unreachable:
            self.sleep(0.3)
        except Killed:
            pass
        finally:
            self.is_running = False

    def pause(self):
        self.world.interrupt(self)
        if self.is_dead:
            raise Killed

    def time(self):
        return self.world.now + self._skew

    def monotonic(self):
        return self.world.now

    def sleep(self, seconds):
        self.world.now += seconds

    def why_no_extra_topics(self):
        return None

    def member(self, is_able):
        return _Member(self, is_able)

    def fetcher(self):
        return _Fetcher(self)

    def writer(self, wait):
        return _Writer(self)

    def loader(self, numbers, layout):
        self._loading = _Loader(self, numbers, layout)
        return self._loading

    def work_in_background(self):
        if self._loading and not self._loading.outcome.done() and self.world.chance.random() < 0.5:
            self._loading.try_to_finish()


class _Remote:
    def __init__(self, process):
        self._process, self.settings, self.is_builtin = process, process.world.settings, False

    def renew(self):
        pass

    def __getattr__(self, name):
        def ask(*arguments, **options):
            self._process.pause()
            if self._process.world.strikes("outage"):
                raise Unreachable("no answer")
            return getattr(self._process.world.log, name)(*arguments, **options)

        return ask


class _Loader:
    def __init__(self, process, numbers, layout):
        self.started, self.outcome = process.monotonic(), Future()
        self._log, self._numbers, self._layout = process.world.log, numbers, layout

    def try_to_finish(self):
        places = [(STATE, number) for number in self._numbers]
        if self._log.stable_ends(places) == self._log.true_ends(places):
            with suppress(Unreachable):
                self.outcome.set_result(load(self._log, self._numbers, self._layout, lambda: None))

    def cancel(self, wait=0):
        self.outcome.cancel()


class _Member:
    def __init__(self, process, is_able):
        self._process, self._log, self.is_able = process, process.world.log, is_able
        self.metadata, self.changes, self.changed_at, self._members = None, 0, process.monotonic(), []

    def poll(self, wait=0):
        process, log = self._process, self._log
        process.pause()
        process.work_in_background()
        log.regroup({*log.members, process.name})
        if self.metadata != log.generation:
            self.metadata, self._members = log.generation, log.members
            self.changes, self.changed_at = self.changes + 1, process.monotonic()

    def assignment(self, count):
        ours, size = self._members.index(self._process.name), len(self._members)
        return Assignment([number for number in range(count) if number * size // count == ours], True)

    def close(self):
        pass

    abandon = close


class _Fetcher:
    """Each round brings some of the records of some of the partitions."""

    def __init__(self, process):
        self._process, self._partitions = process, []

    def follow(self, partitions):
        self._partitions = list(partitions)

    def fetch(self, wait, most_records):
        self._process.pause()
        log, chance = self._process.world.log, self._process.world.chance
        for partition in self._partitions:
            places = partition.places()
            ends = log.stable_ends(places.values())
            for lane, place in places.items():
                start = partition.inbox.lanes[lane].fetched
                if start < ends[place] and chance.random() < 0.8:
                    stop = min(ends[place], start + chance.choice([1, 3, ends[place]]))
                    for record in log.read({place: range(start, stop)}):
                        partition.receive(lane, record)
                    partition.inbox.reached(lane, stop)

    def renew_if_stuck(self):
        pass

    close = renew_if_stuck


class _Writer:
    def __init__(self, process):
        self._process, self._world, self._log = process, process.world, process.world.log
        self._transaction = None
        if left_open := self._world.transactions.get(process.name):  # a new producer ends what the last one left
            self._log.end(left_open, "aborted")

    def open(self):
        pass

    serve_logs = open

    def send(self, records):
        self._process.pause()
        if self._transaction is None:
            self._transaction = self._world.transactions[self._process.name] = self._log.begin(self._world.now)
        self._fail_if(self._transaction.outcome, InDoubt("the transaction timed out"))
        for topic, partition, key, values in records:
            for value in values:
                self._log.append((topic, partition), int(self._process.time() * 1000), key, value, self._transaction)

    def commit(self, records, offsets, membership):
        self.send(records)
        transaction, world = self._transaction, self._world
        self._process.pause()
        self._fail_if(transaction.outcome, InDoubt("the transaction timed out"))
        self._fail_if(not self.is_in_the_group(membership) or world.strikes("abort"), Aborted("refused"))
        transaction.offsets = dict(offsets)
        order = [*transaction.places.items(), (None, 0)]
        transaction.places = dict(world.chance.sample(order, len(order)))
        self._process.pause()
        self._fail_if(transaction.outcome or world.strikes("doubt"), InDoubt("it did not commit"))
        self._transaction = None
        self._log.end(transaction, "committed", between=self._process.pause)
        if world.strikes("doubt"):
            raise InDoubt("it did commit")

    def is_in_the_group(self, membership):
        return membership == self._log.generation

    def abandon(self):
        if self._transaction and not self._process.is_dead:
            self._log.end(self._transaction, "aborted")
        self._transaction = None

    def _fail_if(self, condition, failure):
        if condition:
            self.abandon()
            raise failure
