package model

var languages = [...]string{"en", "de", "es", "fr", "it", "pt", "ja", "zh"}

// messages holds the text of each rule, in the order of languages.
var messages = map[string][len(languages)]string{
	"text": {
		"must be text", "muss Text sein", "debe ser texto", "doit être du texte",
		"deve essere un testo", "deve ser texto", "文字列を指定してください", "必须是文本",
	},
	"uuid": {
		"must be a UUID", "muss eine UUID sein", "debe ser un UUID", "doit être un UUID",
		"deve essere un UUID", "deve ser um UUID", "UUIDを指定してください", "必须是 UUID",
	},
	"integer": {
		"must be a whole number", "muss eine ganze Zahl sein", "debe ser un número entero", "doit être un nombre entier",
		"deve essere un numero intero", "deve ser um número inteiro", "整数を指定してください", "必须是整数",
	},
	"float": {
		"must be a number", "muss eine Zahl sein", "debe ser un número", "doit être un nombre",
		"deve essere un numero", "deve ser um número", "数値を指定してください", "必须是数字",
	},
	"decimal": {
		"must be a number such as 12.50", "muss eine Zahl wie 12.50 sein", "debe ser un número como 12.50", "doit être un nombre comme 12.50",
		"deve essere un numero come 12.50", "deve ser um número como 12.50", "12.50のような数値を指定してください", "必须是类似 12.50 的数字",
	},
	"boolean": {
		"must be true or false", "muss true oder false sein", "debe ser true o false", "doit être true ou false",
		"deve essere true o false", "deve ser true ou false", "trueかfalseを指定してください", "必须是 true 或 false",
	},
	"time": {
		"must be a time such as 2026-04-30T17:00:00Z", "muss ein Zeitpunkt wie 2026-04-30T17:00:00Z sein",
		"debe ser un instante como 2026-04-30T17:00:00Z", "doit être un instant comme 2026-04-30T17:00:00Z",
		"deve essere un istante come 2026-04-30T17:00:00Z", "deve ser um instante como 2026-04-30T17:00:00Z",
		"2026-04-30T17:00:00Zのような日時を指定してください", "必须是类似 2026-04-30T17:00:00Z 的时间",
	},
	"date": {
		"must be a date such as 2026-04-30", "muss ein Datum wie 2026-04-30 sein", "debe ser una fecha como 2026-04-30", "doit être une date comme 2026-04-30",
		"deve essere una data come 2026-04-30", "deve ser uma data como 2026-04-30", "2026-04-30のような日付を指定してください", "必须是类似 2026-04-30 的日期",
	},
	"json": {
		"must be valid JSON", "muss gültiges JSON sein", "debe ser JSON válido", "doit être du JSON valide",
		"deve essere JSON valido", "deve ser JSON válido", "正しいJSONを指定してください", "必须是有效的 JSON",
	},
	"bytes": {
		"must be base64 text", "muss Base64-Text sein", "debe ser texto en base64", "doit être du texte en base64",
		"deve essere testo in base64", "deve ser texto em base64", "base64の文字列を指定してください", "必须是 base64 文本",
	},
	"file": {
		"must be the object that an upload has returned", "muss das Objekt sein, das ein Upload zurückgegeben hat",
		"debe ser el objeto que devolvió una subida", "doit être l’objet renvoyé par un téléversement",
		"deve essere l’oggetto restituito da un caricamento", "deve ser o objeto devolvido por um carregamento",
		"アップロードが返したオブジェクトを指定してください", "必须是上传后返回的对象",
	},
	"upload": {
		"must be a new upload of yours, as a file belongs to one record; upload it again",
		"muss ein neuer eigener Upload sein, da eine Datei zu einem Datensatz gehört; bitte erneut hochladen",
		"debe ser una subida nueva y propia, pues un archivo pertenece a un solo registro; súbalo de nuevo",
		"doit être un nouveau téléversement de votre part, car un fichier appartient à un seul enregistrement ; téléversez-le de nouveau",
		"deve essere un nuovo caricamento proprio, perché un file appartiene a un solo record; caricarlo di nuovo",
		"deve ser um novo carregamento seu, pois um ficheiro pertence a um só registo; carregue-o de novo",
		"ファイルは1件のレコードにのみ属します。もう一度アップロードしてください", "文件只能属于一条记录，请重新上传",
	},
	"file_size": {
		"must be no larger than %s", "darf höchstens %s groß sein", "no puede superar %s", "ne doit pas dépasser %s",
		"non può superare %s", "não pode exceder %s", "%s以下のファイルにしてください", "不能超过 %s",
	},
	"file_type": {
		"must have content of one of these types: %s", "muss Inhalt eines dieser Typen haben: %s",
		"debe tener contenido de uno de estos tipos: %s", "doit avoir un contenu de l’un de ces types : %s",
		"deve avere un contenuto di uno di questi tipi: %s", "deve ter conteúdo de um destes tipos: %s",
		"次のいずれかの形式のファイルにしてください: %s", "内容必须是以下类型之一：%s",
	},
	"any": {
		"must be text or a number", "muss Text oder eine Zahl sein", "debe ser texto o un número", "doit être du texte ou un nombre",
		"deve essere un testo o un numero", "deve ser texto ou um número", "文字列か数値を指定してください", "必须是文本或数字",
	},
	"shape": {
		"has the wrong shape: %s", "hat die falsche Form: %s", "tiene una forma incorrecta: %s", "n’a pas la bonne forme : %s",
		"ha una forma errata: %s", "tem a forma errada: %s", "形式が正しくありません: %s", "结构不正确：%s",
	},
	"characters": {
		"must be valid UTF-8 without NUL characters", "muss gültiges UTF-8 ohne NUL-Zeichen sein",
		"debe ser UTF-8 válido sin caracteres NUL", "doit être de l’UTF-8 valide sans caractère NUL",
		"deve essere UTF-8 valido senza caratteri NUL", "deve ser UTF-8 válido sem caracteres NUL",
		"NUL文字を含まない正しいUTF-8を指定してください", "必须是不含 NUL 字符的有效 UTF-8",
	},
	"range": {
		"is out of range", "liegt außerhalb des Wertebereichs", "está fuera de rango", "est hors limites",
		"è fuori intervallo", "está fora do intervalo", "範囲外の値です", "超出范围",
	},
	"digits": {
		"has more than the %s digits that can be stored exactly", "hat mehr als die %s Stellen, die exakt gespeichert werden können",
		"tiene más de los %s dígitos que se pueden guardar con exactitud", "dépasse les %s chiffres qui peuvent être stockés exactement",
		"supera le %s cifre memorizzabili con esattezza", "tem mais do que os %s dígitos que podem ser guardados com exatidão",
		"正確に保存できる%s桁を超えています", "超过了可精确保存的 %s 位数字",
	},
	"scale": {
		"must have at most %s decimal places", "darf höchstens %s Nachkommastellen haben", "debe tener como máximo %s decimales", "doit avoir au plus %s décimales",
		"deve avere al massimo %s decimali", "deve ter no máximo %s casas decimais", "小数点以下は%s桁までです", "最多只能有 %s 位小数",
	},
	"resolution": {
		"is more precise than this column can store", "ist genauer, als diese Spalte speichern kann",
		"es más preciso de lo que esta columna puede guardar", "est plus précis que ce que cette colonne peut stocker",
		"è più preciso di quanto questa colonna possa memorizzare", "é mais preciso do que esta coluna pode guardar",
		"この列に保存できる精度を超えています", "精度超出了该列的保存能力",
	},
	"unknown": {
		"is not a known field", "ist kein bekanntes Feld", "no es un campo conocido", "n’est pas un champ connu",
		"non è un campo noto", "não é um campo conhecido", "不明なフィールドです", "不是已知字段",
	},
	"required": {
		"is required", "ist erforderlich", "es obligatorio", "est obligatoire",
		"è obbligatorio", "é obrigatório", "必須です", "为必填项",
	},
	"null": {
		"must not be null", "darf nicht null sein", "no puede ser nulo", "ne doit pas être nul",
		"non può essere nullo", "não pode ser nulo", "nullは指定できません", "不能为 null",
	},
	"fixed": {
		"cannot be changed", "kann nicht geändert werden", "no se puede cambiar", "ne peut pas être modifié",
		"non può essere modificato", "não pode ser alterado", "変更できません", "不能修改",
	},
	"hidden": {
		"is hidden, so only a hook or the system can set it", "ist verborgen und kann nur von einem Hook oder vom System gesetzt werden",
		"está oculto: solo un hook o el sistema puede asignarlo", "est masqué : seul un hook ou le système peut le définir",
		"è nascosto: solo un hook o il sistema può impostarlo", "está oculto: só um hook ou o sistema o pode definir",
		"非表示のため、フックかシステムだけが設定できます", "是隐藏字段，只能由钩子或系统设置",
	},
	"taken": {
		"is already taken", "ist bereits vergeben", "ya está en uso", "est déjà utilisé",
		"è già in uso", "já está em uso", "すでに使われています", "已被占用",
	},
	"kept_key": {
		"must be at most %s, as the higher keys are kept for the database to assign",
		"darf höchstens %s sein, da die höheren Schlüssel von der Datenbank vergeben werden",
		"debe ser como máximo %s, pues las claves superiores las asigna la base de datos",
		"doit valoir au plus %s, car les clés supérieures sont attribuées par la base de données",
		"deve essere al massimo %s, perché le chiavi più alte le assegna il database",
		"deve ser no máximo %s, pois as chaves superiores são atribuídas pela base de dados",
		"これより大きいキーはデータベースが割り当てるため、%s以下にしてください", "不能大于 %s，更大的键留给数据库分配",
	},
	"keys": {
		"must be a list of ids", "muss eine Liste von IDs sein", "debe ser una lista de identificadores", "doit être une liste d'identifiants",
		"deve essere un elenco di identificatori", "deve ser uma lista de identificadores", "IDのリストを指定してください", "必须是 ID 列表",
	},
	"nested": {
		"holds a record that is not stored; create it through its own resource",
		"enthält einen Datensatz, der nicht gespeichert ist; legen Sie ihn über seine eigene Ressource an",
		"contiene un registro que no está guardado; créelo mediante su propio recurso",
		"contient un enregistrement qui n’est pas stocké ; créez-le par sa propre ressource",
		"contiene un record non memorizzato; crearlo tramite la sua risorsa",
		"contém um registo que não está guardado; crie-o através do seu próprio recurso",
		"保存されていないレコードが含まれています。そのリソースで作成してください", "包含尚未保存的记录，请通过其自身的资源创建",
	},
	"parent": {
		"refers to a record that does not exist", "verweist auf einen Datensatz, den es nicht gibt",
		"se refiere a un registro que no existe", "renvoie à un enregistrement qui n’existe pas",
		"fa riferimento a un record inesistente", "refere-se a um registo que não existe",
		"存在しないレコードを参照しています", "引用了不存在的记录",
	},
	"check": {
		"breaks a rule of the database", "verletzt eine Regel der Datenbank", "incumple una regla de la base de datos", "enfreint une règle de la base de données",
		"viola una regola del database", "viola uma regra da base de dados", "データベースの規則に違反しています", "违反了数据库规则",
	},
	"gte": {
		"must be at least %s", "muss mindestens %s sein", "debe ser al menos %s", "doit être au moins %s",
		"deve essere almeno %s", "deve ser pelo menos %s", "%s以上にしてください", "不能小于 %s",
	},
	"lte": {
		"must be at most %s", "darf höchstens %s sein", "debe ser como máximo %s", "doit être au plus %s",
		"deve essere al massimo %s", "deve ser no máximo %s", "%s以下にしてください", "不能大于 %s",
	},
	"gt": {
		"must be more than %s", "muss größer als %s sein", "debe ser mayor que %s", "doit être supérieur à %s",
		"deve essere maggiore di %s", "deve ser maior do que %s", "%sより大きくしてください", "必须大于 %s",
	},
	"lt": {
		"must be less than %s", "muss kleiner als %s sein", "debe ser menor que %s", "doit être inférieur à %s",
		"deve essere minore di %s", "deve ser menor do que %s", "%sより小さくしてください", "必须小于 %s",
	},
	"eq": {
		"must equal %s", "muss gleich %s sein", "debe ser igual a %s", "doit être égal à %s",
		"deve essere uguale a %s", "deve ser igual a %s", "%sと同じにしてください", "必须等于 %s",
	},
	"ne": {
		"must differ from %s", "muss sich von %s unterscheiden", "debe ser distinto de %s", "doit être différent de %s",
		"deve essere diverso da %s", "deve ser diferente de %s", "%sとは異なる値にしてください", "不能等于 %s",
	},
	"gte_characters": {
		"must be at least %s characters long", "muss mindestens %s Zeichen lang sein", "debe tener al menos %s caracteres", "doit compter au moins %s caractères",
		"deve avere almeno %s caratteri", "deve ter pelo menos %s caracteres", "%s文字以上にしてください", "至少需要 %s 个字符",
	},
	"lte_characters": {
		"must be at most %s characters long", "darf höchstens %s Zeichen lang sein", "debe tener como máximo %s caracteres", "doit compter au plus %s caractères",
		"deve avere al massimo %s caratteri", "deve ter no máximo %s caracteres", "%s文字以内にしてください", "最多只能有 %s 个字符",
	},
	"len_characters": {
		"must be exactly %s characters long", "muss genau %s Zeichen lang sein", "debe tener exactamente %s caracteres", "doit compter exactement %s caractères",
		"deve avere esattamente %s caratteri", "deve ter exatamente %s caracteres", "ちょうど%s文字にしてください", "必须正好是 %s 个字符",
	},
	"gte_items": {
		"must have at least %s items", "muss mindestens %s Einträge haben", "debe tener al menos %s elementos", "doit avoir au moins %s éléments",
		"deve avere almeno %s elementi", "deve ter pelo menos %s itens", "%s件以上にしてください", "至少需要 %s 项",
	},
	"lte_items": {
		"must have at most %s items", "darf höchstens %s Einträge haben", "debe tener como máximo %s elementos", "doit avoir au plus %s éléments",
		"deve avere al massimo %s elementi", "deve ter no máximo %s itens", "%s件以内にしてください", "最多只能有 %s 项",
	},
	"len_items": {
		"must have exactly %s items", "muss genau %s Einträge haben", "debe tener exactamente %s elementos", "doit avoir exactement %s éléments",
		"deve avere esattamente %s elementi", "deve ter exatamente %s itens", "ちょうど%s件にしてください", "必须正好有 %s 项",
	},
	"oneof": {
		"must be one of %s", "muss einer dieser Werte sein: %s", "debe ser uno de estos valores: %s", "doit être l’une de ces valeurs : %s",
		"deve essere uno di questi valori: %s", "deve ser um destes valores: %s", "次のいずれかにしてください: %s", "必须是以下值之一：%s",
	},
	"email": {
		"must be an email address", "muss eine E-Mail-Adresse sein", "debe ser una dirección de correo", "doit être une adresse e-mail",
		"deve essere un indirizzo email", "deve ser um endereço de email", "メールアドレスを指定してください", "必须是电子邮件地址",
	},
	"url": {
		"must be a web address", "muss eine Webadresse sein", "debe ser una dirección web", "doit être une adresse web",
		"deve essere un indirizzo web", "deve ser um endereço web", "URLを指定してください", "必须是网址",
	},
	"other": {
		"must satisfy the rule %s", "muss die Regel %s erfüllen", "debe cumplir la regla %s", "doit respecter la règle %s",
		"deve rispettare la regola %s", "deve cumprir a regra %s", "規則%sを満たしてください", "必须符合规则 %s",
	},
}
