"""The object mapper neomodel, unmodified."""

from datetime import UTC, datetime

import pytest
from neomodel import (
    ArrayProperty,
    DateTimeProperty,
    IntegerProperty,
    Q,
    RelationshipFrom,
    RelationshipTo,
    StringProperty,
    StructuredNode,
    StructuredRel,
    UniqueIdProperty,
    UniqueProperty,
    ZeroOrOne,
    db,
)

# Its newest release has other names for some of the calls that both releases have.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


class Friendship(StructuredRel):
    since = IntegerProperty()


class Country(StructuredNode):
    code = StringProperty(unique_index=True, required=True)
    inhabitants = RelationshipFrom("Person", "IS_FROM")


class Person(StructuredNode):
    uid = UniqueIdProperty()
    name = StringProperty(unique_index=True, required=True)
    age = IntegerProperty(index=True, default=0)
    tags = ArrayProperty(StringProperty())
    seen = DateTimeProperty()
    country = RelationshipTo(Country, "IS_FROM", cardinality=ZeroOrOne)
    friends = RelationshipTo("Person", "KNOWS", model=Friendship)


@pytest.fixture(autouse=True)
def _database(server):
    db.set_connection(url=f"bolt://neo4j:any@{server.address}")
    # The second time, each index and constraint exists already.
    for model in [Country, Person] * 2:
        db.install_labels(model)
    yield
    db.close_connection()


def names(people):
    return [person.name for person in people]


def test_a_model_is_saved_read_changed_and_deleted():
    seen = datetime(2024, 1, 2, tzinfo=UTC)
    ann = Person(name="Ann", tags=["a", "b"], seen=seen).save()
    ann.age = 31
    ann.save().refresh()
    read = Person.nodes.get(uid=ann.uid)
    assert (read, read.age, read.tags, read.seen) == (ann, 31, ["a", "b"], seen)
    ann.delete()
    assert Person.nodes.get_or_none(name="Ann") is None


def test_constraints():
    assert {"code", "name", "uid"} == {it["properties"][0] for it in db.list_constraints()}
    Person(name="Ann").save()
    with pytest.raises(UniqueProperty):
        Person(name="Ann").save()
    with pytest.raises(UniqueProperty), db.transaction:
        Person(name="Bob").save()
        Person(name="Ann").save()
    assert names(Person.nodes) == ["Ann"]
    db.remove_all_labels()
    assert db.list_constraints() == []
    Person(name="Ann").save()


def test_relationships():
    ann, bob, cy = Person.create({"name": "Ann"}, {"name": "Bob"}, {"name": "Cy"})
    norway, peru = Country.get_or_create({"code": "NO"}, {"code": "PE"})
    assert Country.create_or_update({"code": "NO"}) == [norway]
    ann.country.connect(norway)
    ann.country.reconnect(norway, peru)
    assert (names(peru.inhabitants), len(norway.inhabitants)) == (["Ann"], 0)
    friendship = ann.friends.connect(bob, {"since": 2001})
    ann.friends.connect(cy, {"since": 2020})
    friendship.since = 1999
    friendship.save()
    assert (ann.friends.relationship(bob).since, friendship.end_node()) == (1999, bob)
    assert names(ann.friends.match(since__gt=2000)) == ["Cy"]
    ann.friends.disconnect(cy)
    assert ann.friends.is_connected(bob) and not ann.friends.is_connected(cy)
    [found] = Person.nodes.filter(friends__name="Bob").all()
    assert ann in (found if isinstance(found, list) else [found])


def test_filters():
    ages = {"Ann": 31, "Bob": 17, "Cy": 45, "Anton": 60}
    for name, age in ages.items():
        Person(name=name, age=age).save()
    for conditions, expected in [
        ({"age__gte": 31, "age__lt": 60}, ["Ann", "Cy"]),
        ({"name__istartswith": "an"}, ["Ann", "Anton"]),
        ({"name__contains": "o", "tags__isnull": True}, ["Bob", "Anton"]),
        ({"name__regex": ".y"}, ["Cy"]),
        ({"name__in": ["Bob", "Dee"]}, ["Bob"]),
    ]:
        assert names(Person.nodes.filter(**conditions).order_by("age")) == expected
    either = Person.nodes.filter(Q(age__lt=18) | ~Q(name__endswith="n")).order_by("-name")
    assert names(either) == ["Cy", "Bob"]
    assert names(Person.nodes.exclude(name="Bob").order_by("age")[1:3]) == ["Cy", "Anton"]
    assert len(Person.nodes) == 4
