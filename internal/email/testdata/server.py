"""An SMTP server that prints its port, and then a line of JSON for each message, as Python reads it."""
import asyncio, base64, email, email.policy, json, logging, ssl, sys

from aiosmtpd.smtp import SMTP, AuthResult


class Handler:
    async def handle_DATA(self, server, session, envelope):
        m = email.message_from_bytes(envelope.content, policy=email.policy.default)
        text = lambda kind: (part := m.get_body([kind])) and part.get_content().replace("\r\n", "\n")
        print(json.dumps({
            "Envelope": envelope.rcpt_tos,
            "Headers": m.keys(),
            "Defects": [repr(d) for part in m.walk() for source in (part, *part.values()) for d in source.defects],
            "To": [[a.display_name, a.addr_spec] for a in m["To"].addresses],
            "Subject": m["Subject"],
            "ID": m["Message-ID"],
            "Date": m["Date"].datetime.isoformat(),
            "Text": text("plain"),
            "HTML": text("html"),
            "Files": [
                {"Name": f.get_filename(), "Type": f.get_content_type(), "Content": base64.b64encode(f.get_content()).decode()}
                for f in m.iter_attachments()
            ],
            "LongestLine": max(map(len, envelope.content.split(b"\r\n"))),
        }), flush=True)
        return "250 OK"


def authenticate(server, session, envelope, mechanism, account):
    return AuthResult(success=(account.login, account.password) == (b"ann", b"p@ss"), handled=False)


async def main():
    logging.disable(logging.WARNING)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(sys.argv[1])
    session = lambda: SMTP(Handler(), hostname="localhost", tls_context=tls, require_starttls=True,
                           authenticator=authenticate, auth_required=True, auth_exclude_mechanism=["PLAIN"])
    server = await asyncio.get_running_loop().create_server(session, "127.0.0.1", 0)
    print(server.sockets[0].getsockname()[1], flush=True)
    await server.serve_forever()


asyncio.run(main())
