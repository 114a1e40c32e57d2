from consumer.kafka.inbox import Inbox
from consumer.kafka.records import Incoming


def inbox(ends, **timestamps):
    made = Inbox(dict.fromkeys(ends, 0))
    for name, times in timestamps.items():
        for offset, timestamp in enumerate(times):
            made.add(name, Incoming(name, 0, offset, timestamp, None, b"", []))
    for name, end in ends.items():
        made.lanes[name].end = end
    return made


def take_all(made):
    taken = []
    while head := made.oldest():
        made.take(head[0])
        taken.append(head[1].timestamp_ms)
    return taken


def test_inputs_are_taken_by_timestamp_and_each_in_its_own_order():
    assert take_all(inbox({"a": 3, "b": 2}, a=[1, 5, 3], b=[2, 9])) == [1, 2, 5, 3, 9]


def test_nothing_overtakes_an_input_that_has_more_to_fetch():
    made = inbox({"a": 3, "b": 2}, a=[1, 5, 6], b=[2])
    assert take_all(made) == [1, 2]
    made.reached("b", 2)  # its last offset was a transaction marker
    assert take_all(made) == [5, 6]


def test_a_new_record_waits_until_the_others_ends_are_asked_again():
    made = inbox({"a": 0, "b": 0})
    made.add("a", Incoming("a", 0, 0, 7, None, b"", []))
    assert made.oldest() is None and made.needs_ends


def test_an_abort_puts_everything_back():
    made = inbox({"a": 2, "b": 1}, a=[1, 3], b=[2])
    take_all(made)
    made.roll_back()
    assert [lane.next_offset for lane in made.lanes.values()] == [0, 0]
    assert take_all(made) == [1, 2, 3]
