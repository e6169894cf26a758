# Each line runs by itself, in order, in one throwaway HOME. What a line with --json gave is in outputs.json.
git config --global credential.helper multi
echo '{"h.test": {"username": "ann"}, "https://h.test/acme": {"authtype": "Bearer", "credential": "three"}, "o.test": {"password": "four"}}' > .credentials.json && ejson -e && rm -f .credentials.json
printf 'protocol=https\nhost=h.test\nusername=ann\npassword=one\npassword_expiry_utc=9999999999\n' | git-credential-multi store
printf 'protocol=https\nhost=h.test\nusername=bob\npassword=two\npassword_expiry_utc=9999999999\n' > bob && git-credential-multi store < bob && git-credential-multi erase < bob
# With a generic forge and no check, the server is never asked.
echo five | multi login ann@l.test --token --no-check --forge generic --json
multi list --json
multi show ann@h.test --json
multi show ann@l.test --reveal --json
multi which https://h.test/acme --json
git config --global credential.https://o.test.useHttpPath true
multi which https://ann@o.test/acme --json
multi which https://none.test --json
multi token h.test --json
multi token o.test --json
multi logout ann@l.test --yes --json
multi restore --json
multi restore https://bob@h.test --json
multi keys:list --json
multi keys:list --mine --json
multi backends --json
# The plain file gives a finding with a fix on every machine.
echo https://ann:plain@p.test > .git-credentials && multi doctor --json
rm .git-credentials
multi plugins --json
multi plugins:inspect @oclif/plugin-help --json

multi agent:status --json # before it starts
multi agent:start --timeout 1m --json
multi list --yes
multi agent:status --json
multi agent:stop --json

echo https://ann:six@i.test > good && echo nonsense > bad && cat good bad > mixed
multi import good --dry-run --json
multi import good --json
multi import mixed --format git-credentials --json
multi import bad --format git-credentials --json

# The copy gains an entry and a recipient, and both sides change one entry.
cp .credentials.json.enc base && cp base copy && ssh-keygen -q -t ed25519 -N '' -C other -f other
echo seven | multi add ann@m.test --password-stdin -f copy && multi keys:add other.pub -f copy --yes
printf 'protocol=https\nhost=i.test\nusername=ann\npassword=eight\n' | git-credential-multi -f ~/copy store
printf 'protocol=https\nhost=i.test\nusername=ann\npassword=nine\n' | git-credential-multi store
multi merge copy --base base --trust "$(ssh-keygen -lf other.pub | cut -d ' ' -f 2)" --dry-run --json
multi merge copy --base base --trust "$(ssh-keygen -lf other.pub | cut -d ' ' -f 2)" --json

multi show none.test --json
multi list --no-such-flag --json
multi logout ann@h.test --json # with nobody to ask
cp base damaged && echo nonsense >> damaged
multi list -f damaged --json
ssh-keygen -q -t ed25519 -N '' -f stranger
multi list -k stranger --json
git config --global credential.helper "multi --also 'ejson -f ~/damaged'"
multi list --json # with a second store that does not open
git config --global credential.helper multi

multi migrate --to 'ejson -f moved' --move --dry-run --json
multi migrate --to 'ejson -f moved' --move --yes --json
git config --global credential.helper 'multi -f ~/moved'
multi migrate --from 'ejson -f moved' --to 'ejson -f last' --switch --json
multi doctor --backend gpg --json # with no pass store
