//! Steps that find out how the SP takes an encrypted assertion, and that judge its decryption.

use std::collections::BTreeSet;

use super::paths::LOGIN;
use super::{SpWorld, attributes};
use crate::base::text;
use crate::compose::keys_of;
use crate::driver::{SessionView, ValueRule};
use crate::outcome::{Basis, Branch, Dimension, Effect, Need, Stop, absent_unless, skip_unless};
use crate::saml::names::MD;
use crate::steps::common::{CipherMode, Placement, Steps, World};
use crate::target_file::Reading;
use crate::xml::{Cipher, KeyTransport, Padding, Path, algorithm_of};

/// A cipher and a key transport.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Algorithms(Cipher, Padding);

/// The best protected first, since an SP may want a signature around CBC.
const PLACEMENTS: [Placement; 3] = [Placement::Both, Placement::Response, Placement::Assertion];
const AES_BLOCK_BYTES: usize = 16;

pub(super) fn steps(steps: &mut Steps<SpWorld>) {
    steps
        .given(
            "a login with an encrypted assertion",
            "With algorithms and signatures that the SP takes. Forgeries are encrypted too. \
             Skips an SP that does not decrypt.",
        )
        .does(Effect::StartsLogin)
        .varies(LOGIN)
        .fixes(Dimension::Encryption)
        .run_async(async |w, ()| w.start_encrypted(None, &PLACEMENTS).await);
    steps
        .given(
            "a login with an encrypted assertion and a signature on {placement}",
            "The same, or with both signatures if the SP demands both.",
        )
        .does(Effect::StartsLogin)
        .varies(LOGIN)
        .fixes(Dimension::Encryption)
        .not_on(&[Branch::SignedAssertion, Branch::SignedResponse])
        .run_async(async |w, placement: Placement| w.start_encrypted(None, &[placement, Placement::Both]).await);
    steps
        .given("a login with an assertion encrypted in {mode} mode", "The same, with AES in that mode.")
        .does(Effect::StartsLogin)
        .varies(LOGIN)
        .fixes(Dimension::Encryption)
        .run_async(async |w, mode: CipherMode| w.start_encrypted(Some(mode), &PLACEMENTS).await);
    steps
        .given("the SP's metadata has a key for encryption", "Skips if it has not.")
        .run(|w, ()| keys_of(&w.target().entity).map(drop));
    steps.given("the SP's metadata does not rule out {string}", "Skips if it lists ciphers, but not this one.").run(
        |w, text: String| {
            let methods = w.target().entity_descriptor().descendants(MD, "EncryptionMethod");
            let listed: Vec<_> = methods.map(algorithm_of).filter_map(Cipher::from_uri).collect();
            let open = listed.is_empty() || listed.iter().any(|cipher| cipher.name() == text);
            skip_unless(open, format!("the SP's metadata lists its ciphers, and {text} is not among them"))
        },
    );
    steps
        .given("the SP takes the user's name from the NameID", "Skips if it takes it from an attribute.")
        .run(|w, ()| skip_unless(w.user.name_id == w.user.name, "the SP takes the user's name from an attribute"));
    steps
        .then(
            "the SP takes an encrypted assertion",
            "With any of the common algorithms. Skips if its metadata has no key.",
        )
        .run_async(async |w, ()| {
            let taken = w.find_encryption(None, &PLACEMENTS).await?;
            w.context.rests_on_refusal = taken.is_none();
            let observed = taken.map_or(
                "the SP's metadata has a key, but it takes no encrypted assertion".to_owned(),
                |(algorithms, placement)| {
                    format!("the user is logged in with {algorithms}, and a signature on {placement}")
                },
            );
            w.context.judge(taken.is_some(), "an encrypted assertion logs the user in", observed)
        });
    steps
        .then("the user is logged in, unless the SP lacks the feature", "Skips on an orderly refusal.")
        .run_async(async |w, ()| w.expect_user_if_supported().await.map(drop));
    steps
        .then(
            "the SP shows the attribute, unless it lacks the feature",
            "Skips on an orderly refusal, and if the attribute is ignored.",
        )
        .needs(Need::Attributes)
        .run_async(async |w, ()| {
            let (name, shown) = (attributes::shown(w)?.to_owned(), w.expect_user_if_supported().await?.values);
            absent_unless(!shown.is_empty(), "the SP ignores the attribute, which is optional to support")?;
            let path: Path = format!("Attribute[@Name='{name}']/AttributeValue").parse()?;
            let sent = path.values(w.context.draft()?.document.root()).iter().map(ToString::to_string).collect();
            w.judge_values(&ValueRule::Are(sent), &shown)
        });
    steps
        .then(
            "bad padding and a bad plaintext get the same answer",
            "Changes a ciphertext in CBC mode in both ways, twice each. Skips an SP that does not take CBC.",
        )
        .needs(Need::Pages)
        .run_async(async |w, ()| w.expect_no_oracle().await);
}

impl Algorithms {
    /// What saml2int asks for, then the defaults of common IdPs, then what only an old SP needs.
    pub(crate) const COMMON: [Self; 5] = [
        Self(Cipher::Aes128Gcm, Padding::OaepMgf1p),
        Self(Cipher::Aes256Cbc, Padding::OaepMgf1p),
        Self(Cipher::Aes128Cbc, Padding::OaepMgf1p),
        Self(Cipher::Aes256Gcm, Padding::OaepMgf1p),
        Self(Cipher::Aes128Cbc, Padding::Pkcs1),
    ];
}

impl std::fmt::Display for Algorithms {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self(cipher, padding) = self;
        write!(f, "{} and {}", cipher.name(), padding.name())
    }
}

impl SpWorld {
    pub(super) fn encrypt_with(&mut self, Algorithms(cipher, padding): Algorithms) -> Result<(), Stop> {
        self.context.draft()?.encrypt_assertions(&self.fixture.target.entity, cipher, KeyTransport::new(padding))
    }

    async fn start_encrypted(&mut self, mode: Option<CipherMode>, placements: &[Placement]) -> Result<(), Stop> {
        let Some((algorithms, placement)) = self.find_encryption(mode, &self.on_path(placements)).await? else {
            let how = match (mode, placements) {
                (Some(mode), _) => format!(" in {mode} mode"),
                (_, [wanted, _]) => format!(" with a signature on {wanted}"),
                _ => String::new(),
            };
            return Err(Stop::Absent(format!("the SP takes no encrypted assertion{how}")));
        };
        self.start(Some(placement)).await?;
        self.encrypt_with(algorithms)
    }

    /// The first of `placements` that the SP takes with some algorithms whose cipher is in `mode`, if that is given.
    pub(super) async fn find_encryption(
        &mut self,
        mode: Option<CipherMode>,
        placements: &[Placement],
    ) -> Result<Option<(Algorithms, Placement)>, Stop> {
        keys_of(&self.target().entity)?;
        let accepted = self.fixture.placements();
        let is_in_mode = |Algorithms(cipher, _): &Algorithms| {
            mode.is_none_or(|mode| cipher.is_authenticated() == (mode == CipherMode::Gcm))
        };
        for placement in placements.iter().copied().filter(|placement| accepted.contains(placement)) {
            for algorithms in Algorithms::COMMON.into_iter().filter(is_in_mode) {
                let mut trial = Self::new(&self.fixture, None);
                let login = async {
                    trial.start(Some(placement)).await?;
                    trial.encrypt_with(algorithms)?;
                    trial.try_login().await
                };
                let taken = self.probes().answer(&format!("takes {algorithms} signed on {placement}"), login).await;
                self.adopt(trial);
                if taken? {
                    return Ok(Some((algorithms, placement)));
                }
            }
        }
        Ok(None)
    }

    async fn expect_user_if_supported(&mut self) -> Result<SessionView, Stop> {
        if self.read_session().await?.reading == Reading::Nobody {
            self.context.expect_no_crash("nobody is logged in")?;
            let answer = self.context.answer()?.describe();
            return Err(Stop::Absent(format!("the SP refuses this, which is optional to support: {answer}")));
        }
        self.expect_user().await
    }

    /// Pages hold times and IDs too, so a token counts only if both answers of one kind have it, and neither other.
    async fn expect_no_oracle(&mut self) -> Result<(), Stop> {
        struct Seen {
            tokens: BTreeSet<String>,
            answer: String,
        }
        let (mut padding, mut plaintext) = (Vec::new(), Vec::new());
        for in_padding in [true, false, false, true] {
            self.send_changed_ciphertext(in_padding).await?;
            match self.expect_nobody().await {
                // The warning for a crash, which here is an answer like any other.
                Err(Stop::Breach { basis: Basis::Crash, .. }) => {}
                outcome => outcome?,
            }
            let seen = Seen { tokens: self.answer_tokens()?, answer: self.context.answer()?.describe() };
            if in_padding { padding.push(seen) } else { plaintext.push(seen) }
        }
        let stands_out = |own: &[Seen], others: &[Seen]| {
            let mut in_both = own[0].tokens.intersection(&own[1].tokens);
            in_both.any(|token| others.iter().all(|other| !other.tokens.contains(token)))
        };
        let told_apart = stands_out(&padding, &plaintext) || stands_out(&plaintext, &padding);
        let observed = if told_apart {
            format!("for bad padding, {}; for a bad plaintext, {}", padding[0].answer, plaintext[0].answer)
        } else {
            format!("for both, {}", padding[0].answer)
        };
        self.context.judge(!told_apart, "the answers cannot be told apart", observed)
    }

    /// In CBC, a bit flipped in one block flips the same bit in the next block's plaintext.
    async fn send_changed_ciphertext(&mut self, in_padding: bool) -> Result<(), Stop> {
        self.start_encrypted(Some(CipherMode::Cbc), &Placement::ALL).await?;
        let draft = self.context.draft()?;
        draft.encrypt_now(&"Assertion".parse()?, None)?;
        draft.sign()?;
        let value: Path = "EncryptedData/CipherData/CipherValue".parse()?;
        let mut bytes = text::from_base64(&value.values(draft.document.root()).concat()).map_err(Stop::error)?;
        // The padding's length grows past a block, or the first `<` becomes `|`.
        let place = if in_padding { bytes.len() - AES_BLOCK_BYTES - 1 } else { 0 };
        bytes[place] ^= 0x40;
        draft.set(&value, &text::to_base64(bytes))?;
        self.context.send().await
    }

    /// The HTTP statuses, and the last page's words that have no digits.
    fn answer_tokens(&self) -> Result<BTreeSet<String>, Stop> {
        let pages = self.context.answer()?.pages();
        let text = pages.last().map(|page| format!("{} {}", page.url, page.text())).unwrap_or_default();
        let words = text
            .split(|c: char| !c.is_alphanumeric())
            .filter(|word| word.len() > 2 && !word.contains(char::is_numeric));
        Ok(words.map(str::to_owned).chain(pages.iter().map(|page| page.status.to_string())).collect())
    }
}
