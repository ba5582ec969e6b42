package structs

import (
	"fmt"
	"reflect"
	"regexp"
	"strings"

	"github.com/uptrace/bun"
	"github.com/uptrace/bun/schema"

	"github.com/satchel/satchel/internal/words"
)

var (
	m2mPattern  = regexp.MustCompile(`(?:^|,)m2m:([^,]+)`)
	joinPattern = regexp.MustCompile(`(?:^|,)join:(\w+)=(\w+)`)
)

// LinkTypes returns the structs of the link tables in t's many-to-many relations,
// and registers them with bun, which must know them before t. A link that is not
// among the declared types gets a struct with just the two references.
func LinkTypes(tables *schema.Tables, t reflect.Type, declared []reflect.Type) (links []reflect.Type, err error) {
	if t.Kind() != reflect.Struct {
		return nil, nil
	}
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%s: %v", t.Name(), p)
		}
	}()
	for _, sf := range reflect.VisibleFields(t) {
		name := m2mPattern.FindStringSubmatch(sf.Tag.Get("bun"))
		if name == nil {
			continue
		}
		link := findLink(tables, name[1], declared)
		if link == nil {
			if link, err = plainLink(tables, name[1], t, sf); err != nil {
				return nil, fmt.Errorf("%s.%s: %w", t.Name(), sf.Name, err)
			}
		}
		links = append(links, tables.Get(link).Type)
	}
	return links, nil
}

func findLink(tables *schema.Tables, name string, declared []reflect.Type) reflect.Type {
	if known := tables.ByName(name); known != nil {
		return known.Type
	}
	for _, t := range declared {
		if t.Kind() == reflect.Struct && tables.InProgress(t).Name == name {
			return t
		}
	}
	return nil
}

// plainLink makes the struct that bun's manual has users write for a link.
func plainLink(tables *schema.Tables, name string, owner reflect.Type, sf reflect.StructField) (reflect.Type, error) {
	target := sf.Type
	for target.Kind() == reflect.Slice || target.Kind() == reflect.Pointer {
		target = target.Elem()
	}
	sides := []string{exported(owner.Name()), exported(target.Name())}
	if join := joinPattern.FindStringSubmatch(sf.Tag.Get("bun")); join != nil {
		sides = join[1:]
	}
	if sf.Type.Kind() != reflect.Slice || target.Kind() != reflect.Struct {
		return nil, fmt.Errorf("m2m needs a slice of structs, not %v", sf.Type)
	}
	if sides[0] == sides[1] || !isExported(sides[0]) || !isExported(sides[1]) {
		return nil, fmt.Errorf("the two sides of %s need names; give them as in join:Follower=Followed", name)
	}
	alias := strings.ReplaceAll(name, ".", "_")
	fields := []reflect.StructField{{
		Name: "BaseModel", Anonymous: true, Type: reflect.TypeFor[bun.BaseModel](), Tag: tagf(`bun:"table:%s,alias:%s"`, name, alias),
	}}
	for i, t := range []reflect.Type{owner, target} {
		var joins []string
		for _, key := range tables.InProgress(t).PKs {
			column := words.Snake(sides[i]) + "_" + key.Name
			joins = append(joins, ",join:"+column+"="+key.Name)
			tag := tagf(`json:"%s" bun:"%[1]s,pk"`, column)
			fields = append(fields, reflect.StructField{Name: sides[i] + key.GoName, Type: key.IndirectType, Tag: tag})
		}
		tag := tagf(`bun:"rel:belongs-to%s,on_delete:CASCADE"`, strings.Join(joins, ""))
		fields = append(fields, reflect.StructField{Name: sides[i], Type: reflect.PointerTo(t), Tag: tag})
	}
	return reflect.StructOf(fields), nil
}

// exported returns the name by which bun looks for a type's side of a link.
func exported(name string) string {
	if name == "" || name[0] < 'a' || name[0] > 'z' {
		return name
	}
	return strings.ToUpper(name[:1]) + name[1:]
}

func isExported(name string) bool { return name != "" && name[:1] != strings.ToLower(name[:1]) }

func tagf(format string, args ...any) reflect.StructTag {
	return reflect.StructTag(fmt.Sprintf(format, args...))
}
