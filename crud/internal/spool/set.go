package spool

import (
	"crypto/sha256"
	"encoding/binary"
)

const (
	// setMembers is the most that a set keeps in memory. A table has twice as many slots, so that a search soon ends.
	setMembers = 1 << 16
	tableSlots = 2 * setMembers
	digestSize = 16
	tableBytes = tableSlots * digestSize
)

// A digest stands for a member. The zero digest marks a free slot.
type digest [digestSize]byte

func (d digest) slot() int64 { return int64(binary.BigEndian.Uint32(d[:]) % tableSlots) }

// A Set tells whether it has seen some bytes before, in memory that does not grow with
// their number. The zero Set is empty and ready. It must be closed.
type Set struct {
	recent map[digest]struct{}
	// tables holds the earlier members, in hash tables of tableBytes each.
	tables Spool
}

// Add adds a member, and reports whether it is new.
func (s *Set) Add(member []byte) (isNew bool, err error) {
	sum := sha256.Sum256(member)
	d := digest(sum[:digestSize])
	if _, found := s.recent[d]; found {
		return false, nil
	}
	for start := int64(0); start < s.tables.Size(); start += tableBytes {
		if found, err := s.tableHas(start, d); err != nil || found {
			return false, err
		}
	}
	if s.recent == nil {
		s.recent = map[digest]struct{}{}
	}
	s.recent[d] = struct{}{}
	if len(s.recent) < setMembers {
		return true, nil
	}
	return true, s.writeTable()
}

func (s *Set) tableHas(start int64, d digest) (bool, error) {
	for slot := d.slot(); ; slot = (slot + 1) % tableSlots {
		var held digest
		if _, err := s.tables.ReadAt(held[:], start+slot*digestSize); err != nil {
			return false, err
		}
		if held == d || held == (digest{}) {
			return held == d, nil
		}
	}
}

// writeTable moves the recent members to a new table.
func (s *Set) writeTable() error {
	table := make([]byte, tableBytes)
	for d := range s.recent {
		slot := d.slot()
		for digest(table[slot*digestSize:]) != (digest{}) {
			slot = (slot + 1) % tableSlots
		}
		copy(table[slot*digestSize:], d[:])
	}
	clear(s.recent)
	_, err := s.tables.Write(table)
	return err
}

// Close discards the members.
func (s *Set) Close() {
	s.tables.Close()
	s.recent = nil
}
