package words

import (
	"slices"
	"strings"
)

// yesAndNo pairs the words with which programs store booleans.
var yesAndNo = [][2]string{{"1", "0"}, {"t", "f"}, {"true", "false"}, {"y", "n"}, {"yes", "no"}, {"on", "off"}}

// Yes and No list those words in lower case, capitalised and in upper case. Opposites have the same index.
var Yes, No = func() (yes, no []string) {
	capitalise := func(word string) string { return strings.ToUpper(word[:1]) + word[1:] }
	for _, pair := range yesAndNo {
		for _, spell := range []func(string) string{strings.ToLower, capitalise, strings.ToUpper} {
			if !slices.Contains(yes, spell(pair[0])) {
				yes, no = append(yes, spell(pair[0])), append(no, spell(pair[1]))
			}
		}
	}
	return yes, no
}()
