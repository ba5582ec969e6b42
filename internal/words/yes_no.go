package words

import (
	"slices"
	"strings"
)

// yesAndNo pairs the words with which programs store booleans.
var yesAndNo = [][2]string{{"1", "0"}, {"t", "f"}, {"true", "false"}, {"y", "n"}, {"yes", "no"}, {"on", "off"}}

// Yes and No list those words in lower case, capitalised and in upper case. Opposites have the same index.
var (
	Yes = spellings(0)
	No  = spellings(1)
)

func spellings(side int) []string {
	var all []string
	for _, pair := range yesAndNo {
		word := pair[side]
		all = append(all, word, strings.ToUpper(word[:1])+word[1:], strings.ToUpper(word))
	}
	return slices.Compact(all)
}
