package fair

import "slices"

// A Line is a queue in which organisations take turns, and so do the users of each.
// One user's items stay in their order. The zero Line is empty. It is not safe for concurrent use.
type Line[T comparable] struct {
	organizations ring[ring[[]T]]
}

// Push adds an item.
func (l *Line[T]) Push(party Party, item T) {
	items := l.organizations.place(party.Organization).place(party.User)
	*items = append(*items, item)
}

// Pop removes the next item that is ready, and reports whether there was one.
// Of each user's items it considers only the first.
func (l *Line[T]) Pop(ready func(T) bool) (item T, found bool) {
	for _, organization := range l.organizations.members {
		for _, user := range organization.value.members {
			if item := user.value[0]; ready(item) {
				l.organizations.serve(organization)
				organization.value.serve(user)
				l.Remove(Party{Organization: organization.name, User: user.name}, item)
				return item, true
			}
		}
	}
	return item, false
}

// Remove takes an item out of the line, and reports whether it was there.
func (l *Line[T]) Remove(party Party, item T) bool {
	organization, user := l.find(party)
	if user == nil {
		return false
	}
	i := slices.Index(user.value, item)
	if i < 0 {
		return false
	}
	user.value = slices.Delete(user.value, i, i+1)
	if len(user.value) == 0 {
		organization.value.remove(user)
	}
	if len(organization.value.members) == 0 {
		l.organizations.remove(organization)
	}
	return true
}

// Has reports whether a party has an item in the line.
func (l *Line[T]) Has(party Party) bool {
	_, user := l.find(party)
	return user != nil
}

// Firsts yields the first item of each user.
func (l *Line[T]) Firsts(yield func(T) bool) {
	for _, organization := range l.organizations.members {
		for _, user := range organization.value.members {
			if !yield(user.value[0]) {
				return
			}
		}
	}
}

func (l *Line[T]) find(party Party) (organization *member[ring[[]T]], user *member[[]T]) {
	organization = l.organizations.find(party.Organization)
	if organization == nil {
		return nil, nil
	}
	return organization, organization.value.find(party.User)
}

// A ring holds those who take turns, the next one first.
type ring[V any] struct {
	members []*member[V]
	// served is the member who had the last turn.
	served *member[V]
}

type member[V any] struct {
	name  string
	value V
}

func (r *ring[V]) find(name string) *member[V] {
	for _, m := range r.members {
		if m.name == name {
			return m
		}
	}
	return nil
}

// place returns a member's value. A new member comes last, but before one who has just had a turn.
func (r *ring[V]) place(name string) *V {
	if m := r.find(name); m != nil {
		return &m.value
	}
	m := &member[V]{name: name}
	at := len(r.members)
	if at > 0 && r.members[at-1] == r.served {
		at--
	}
	r.members = slices.Insert(r.members, at, m)
	return &m.value
}

func (r *ring[V]) serve(m *member[V]) {
	r.remove(m)
	r.members = append(r.members, m)
	r.served = m
}

func (r *ring[V]) remove(m *member[V]) {
	i := slices.Index(r.members, m)
	r.members = slices.Delete(r.members, i, i+1)
}
