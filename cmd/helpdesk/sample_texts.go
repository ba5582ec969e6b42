package main

// The samples are made up: they are the help desk of an invoicing service.

var people = []string{
	"Amara Okafor", "Bjørn Halvorsen", "Camille Lefèvre", "Daniel Whitlock", "Elif Işık", "Farid Rahimi",
	"Grace Pemberton", "Hana Kobayashi", "Inês Gonçalves", "Jonas Weiß", "Kavya Menon", "Łukasz Zieliński",
	"Maeve O'Rourke", "Nikolai Petrov", "Olivia Marsh", "Pablo Ibáñez", "Quinn Adair", "Rosa Bianchi",
	"Samuel Adeyemi", "Thu Nguyễn", "Ursula Brandt", "Viktor Novák", "Wei Zhang", "Ximena Rojas",
	"Yusuf Demir", "Zoë van Dijk", "Aiko Tanaka", "Beatriz Moura", "Connor Gale", "Dalia Haddad",
}

var companies = []string{
	"Alder Joinery", "Brightwater Dental", "Café Crème", "Dunmore Freight", "Evergreen Nursery", "Fjord Outfitters",
	"Granite Peak Legal", "Harbour Books", "Ironbridge Cycles", "Juniper Studio", "Kestrel Surveying", "Lantern Bakery",
}

// A trouble is a ticket's text, with an agent's note and the answer that closes it.
type trouble struct{ subject, body, note, answer string }

var troubles = []trouble{
	{
		"Invoice PDF is missing the logo",
		"Since Tuesday our invoices are sent without the logo at the top. It still shows in the preview.",
		"The logo is a CMYK JPEG, which the PDF renderer skips.", "We converted your logo to RGB, and it is back on new invoices.",
	},
	{
		"Charged twice this month", "Our card statement shows two payments on the same day for the same subscription.",
		"The payment was retried after a timeout, and both attempts went through.",
		"The second payment is refunded and should reach you within five working days.",
	},
	{
		"Cannot sign in after changing my phone", "My authenticator app was on the old phone, and I cannot find the recovery codes.",
		"Identity confirmed by a call to the number on file.", "Two-step sign-in is reset. You will be asked to set it up again.",
	},
	{
		"Export to spreadsheet stops at 1,000 rows", "We have about 4,200 invoices for last year, but the exported file ends in March.",
		"They export from the list page, which takes only the rows that are loaded.",
		"Reports > Full export has the whole year. We have also sent you the file.",
	},
	{
		"Wrong VAT rate for Swiss customers", "Invoices to Zürich are charged our domestic rate. They should be treated as exports.",
		"The country is empty on 14 of their customers, so the default rate applies.",
		"We filled in the missing countries and reissued the drafts.",
	},
	{
		"Reminder emails land in spam", "Several customers say they found our payment reminders in their junk folder.",
		"Their domain has no DKIM record for us.", "With the DNS record that you added, reminders now pass the checks.",
	},
	{
		"Add a second approver for large refunds",
		"Could refunds above a limit need approval from two people? Our auditor has asked for it.",
		"The business plan has this, under Approval rules.", "Approval rules are switched on for you, with a limit that you can change.",
	},
	{
		"Bank feed has not updated since Friday", "No new transactions have appeared, though we can see them in online banking.",
		"The bank's consent expired after 90 days.", "The feed is connected again, and the missing days have been fetched.",
	},
	{
		"Recurring invoice skipped February", "An invoice that is set to repeat on the 30th was not created in February.",
		"The schedule says day 30 rather than last day of the month.",
		"It now repeats on the last day of each month, and February's invoice is in your drafts.",
	},
	{
		"Dashboard is slow to load", "The overview page takes about twenty seconds each morning. Other pages are fine.",
		"The overdue chart reads eleven years of archived invoices.", "The chart now leaves out the archive, and loads in under a second.",
	},
	{
		"Change the billing address", "We are moving to Hauptstraße 12 next month. Please use that address on our receipts.",
		"Same legal entity, so the contract stands.", "The new address is saved and will be on your next receipt.",
	},
	{
		"Receipt scanner reads 7 as 1", "Handwritten totals are often misread, mostly from photos taken on the tablet.",
		"The photos are downscaled before upload in app v2.5.", "App v2.6 uploads photos at full size, which fixes the misread totals.",
	},
	{
		"Webhook deliveries are failing", "Our endpoint has had no payment events since we renewed the certificate.",
		"Their server does not send the intermediate certificate.",
		"Deliveries succeed now that the full chain is installed. We sent the missed events again.",
	},
	{
		"Merge two duplicate customers", "The same client was entered twice with different spellings, and both have invoices.",
		"Both records have open balances; keep the older one.",
		"The two are merged, with all invoices and payments under the older record.",
	},
	{
		"Totals are off by one cent", "An invoice with many small lines adds up to one cent more than our own calculation.",
		"We round tax on each line; they round on the total.", "Your account now rounds tax on the total, as your ledger does.",
	},
	{
		"Printing cuts off the last column", "On A4 paper the amount column of the statement runs off the right edge.",
		"Their template was made for US Letter.", "We changed your statement template to A4.",
	},
	{
		"Invite for our accountant expired", "She was on holiday and the link no longer works. Can it be sent again?",
		"Invitations last seven days.", "A new invitation is on its way to her.",
	},
	{
		"Need a copy of all our data", "For our yearly audit we need every invoice and attachment in one archive.",
		"About 3 GB with attachments; the owner has confirmed.",
		"The archive is ready under Settings > Exports, and stays there for a week.",
	},
}

var questions = []string{
	"Could you send us the number of one invoice where this happened?",
	"We think that we have found the cause. Could you try again and tell us what you see?",
	"Before we change anything, could the account's owner confirm this by replying here?",
	"Could you attach a screenshot, with the address bar visible?",
}

// topics gives each tag with the words that earn a ticket that tag.
var topics = []struct{ tag, words string }{
	{"access", "sign|invite|approver"},
	{"billing", "charged|billing|refund"},
	{"bug", "missing|wrong|skipped|stops|failing|reads|off|land"},
	{"data", "export|data|merge"},
	{"integrations", "bank|webhook|email"},
	{"invoices", "invoice|vat|totals|printing"},
	{"performance", "slow"},
}
