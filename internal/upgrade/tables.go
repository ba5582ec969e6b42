package upgrade

import "regexp"

var createPattern = regexp.MustCompile(`CREATE TABLE (\w+)`)

// Tables names the tables that the upgrades make.
func Tables() (names []string) {
	listener := Database{
		HasTable: func(string) (bool, error) { return false, nil },
		Exec: func(script string) error {
			for _, match := range createPattern.FindAllStringSubmatch(script, -1) {
				names = append(names, match[1])
			}
			return nil
		},
	}
	_ = Apply(listener, 0) // only the listener could fail
	return names
}
