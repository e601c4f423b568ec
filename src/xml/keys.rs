//! Key pairs, certificates, and signatures over plain bytes.

use openssl::asn1::Asn1Time;
use openssl::bn::{BigNum, BigNumContext};
use openssl::ec::{EcGroup, EcKey};
use openssl::ecdsa::EcdsaSig;
use openssl::error::ErrorStack;
use openssl::hash::MessageDigest;
use openssl::nid::Nid;
use openssl::pkey::{Id, PKey, Private, Public};
use openssl::rsa::{Padding, Rsa};
use openssl::sign::{RsaPssSaltlen, Signer, Verifier};
use openssl::x509::extension::SubjectAlternativeName;
use openssl::x509::{X509, X509Name};

use super::algorithm::{KeyKind, SignatureAlgorithm};
use super::certificate::Certificate;
use crate::base::{TypedError, text};

/// A certificate is registered with the target once, so it should outlast the project that uses it.
const CERTIFICATE_DAYS: u32 = 20 * 365;

/// Why a key cannot be made, read or used.
#[derive(Debug, thiserror::Error)]
pub(crate) enum KeyError {
    #[error("there is no unencrypted private key in PEM form")]
    NoPrivateKey,
    #[error("there is no certificate in it")]
    NoCertificate,
    #[error("the certificate belongs to another key")]
    Mismatch,
    #[error("this key cannot sign with {0}")]
    WrongKind(&'static str),
    #[error("OpenSSL failed: {0}")]
    OpenSsl(#[from] ErrorStack),
}

impl TypedError for KeyError {}

/// A private key with its certificate.
#[derive(Debug, Clone)]
pub(crate) struct KeyPair {
    pub(crate) private: PKey<Private>,
    pub(crate) public: PublicKey,
    pub(crate) certificate: X509,
}

/// A public key, and the certificate that it came in, if any.
#[derive(Debug, Clone)]
pub(crate) struct PublicKey {
    pub(super) key: PKey<Public>,
    pub(crate) certificate: Option<Certificate>,
}

impl KeyPair {
    /// A new RSA-2048 key with a self-signed certificate.
    pub(crate) fn rsa(common_name: &str) -> Result<Self, KeyError> {
        Self::self_signed(PKey::from_rsa(rsa_2048()?)?, common_name, &[])
    }

    /// A new DSA key with a self-signed certificate. DSA-SHA1 is defined for 1024 bits.
    pub(crate) fn dsa(common_name: &str) -> Result<Self, KeyError> {
        Self::self_signed(PKey::from_dsa(openssl::dsa::Dsa::generate(1024)?)?, common_name, &[])
    }

    /// A new P-256 key with a self-signed certificate, valid for `hosts` as a TLS server.
    pub(crate) fn p256(common_name: &str, hosts: &[&str]) -> Result<Self, KeyError> {
        let curve = EcGroup::from_curve_name(Nid::X9_62_PRIME256V1)?;
        Self::self_signed(PKey::from_ec_key(EcKey::generate(&curve)?)?, common_name, hosts)
    }

    /// Reads a key and its certificate from PEM text that holds both.
    pub(crate) fn from_pem(pem: &[u8]) -> Result<Self, KeyError> {
        // The empty passphrase keeps OpenSSL from prompting on the terminal.
        let private = PKey::private_key_from_pem_passphrase(pem, b"").map_err(|_| KeyError::NoPrivateKey)?;
        Self::new(private, X509::from_pem(pem).map_err(|_| KeyError::NoCertificate)?)
    }

    /// Reads a private key in PEM or DER form, for decryption, and makes up a certificate for it.
    pub(crate) fn from_private_key(bytes: &[u8]) -> Result<Self, KeyError> {
        let pem = text::decode(bytes).map(|pem| text::unix_lines(&pem.replace("\\n", "\n"))).unwrap_or_default();
        let private =
            PKey::private_key_from_pem_passphrase(pem.as_bytes(), b"").or_else(|_| PKey::private_key_from_der(bytes));
        Self::self_signed(private.map_err(|_| KeyError::NoPrivateKey)?, "samlspec", &[])
    }

    /// The same key in a certificate that expired in 2021.
    pub(crate) fn expired(self, common_name: &str) -> Result<Self, KeyError> {
        Self::self_signed_until(self.private, common_name, &[], &Asn1Time::from_str("20210101000000Z")?)
    }

    pub(crate) fn to_pem(&self) -> Result<Vec<u8>, KeyError> {
        Ok([self.private.private_key_to_pem_pkcs8()?, self.certificate.to_pem()?].concat())
    }

    /// Signs bytes, giving the value as XML Signature encodes it.
    ///
    /// The HMAC algorithms are keyed with the certificate's PEM text: that is the forgery which
    /// works on a verifier that lets the message choose the kind of algorithm.
    pub(crate) fn sign(&self, algorithm: SignatureAlgorithm, data: &[u8]) -> Result<Vec<u8>, KeyError> {
        if algorithm.kind == KeyKind::Hmac {
            return self.public.hmac(algorithm, data);
        }
        if self.public.kind() != Some(algorithm.kind) {
            return Err(KeyError::WrongKind(algorithm.name()));
        }
        let mut signer = Signer::new(algorithm.hash.openssl(), &self.private)?;
        if let Some(pss) = algorithm.pss {
            signer.set_rsa_padding(Padding::PKCS1_PSS)?;
            signer.set_rsa_mgf1_md(pss.mask.openssl())?;
            signer.set_rsa_pss_saltlen(RsaPssSaltlen::custom(pss.salt_length.into()))?;
        }
        let value = signer.sign_oneshot_to_vec(data)?;
        let order_bits = match algorithm.kind {
            KeyKind::Ecdsa => self.private.bits().cast_signed(),
            KeyKind::Dsa => self.private.dsa()?.q().num_bits(),
            KeyKind::Rsa | KeyKind::Hmac => return Ok(value),
        };
        // DSA and ECDSA share one DER form: a sequence of r and s.
        let pair = EcdsaSig::from_der(&value)?;
        let width = (order_bits + 7) / 8;
        Ok([pair.r().to_vec_padded(width)?, pair.s().to_vec_padded(width)?].concat())
    }

    pub(crate) fn new(private: PKey<Private>, certificate: X509) -> Result<Self, KeyError> {
        let public = PublicKey::from_certificate(certificate.clone())?;
        if !public.key.public_eq(&private) {
            return Err(KeyError::Mismatch);
        }
        Ok(Self { private, public, certificate })
    }

    fn self_signed(private: PKey<Private>, common_name: &str, hosts: &[&str]) -> Result<Self, KeyError> {
        Self::self_signed_until(private, common_name, hosts, &Asn1Time::days_from_now(CERTIFICATE_DAYS)?)
    }

    fn self_signed_until(
        private: PKey<Private>,
        common_name: &str,
        hosts: &[&str],
        end: &Asn1Time,
    ) -> Result<Self, KeyError> {
        let mut name = X509Name::builder()?;
        name.append_entry_by_nid(Nid::COMMONNAME, common_name)?;
        let name = name.build();
        let mut builder = X509::builder()?;
        builder.set_version(2)?;
        // One serial for all, so an untrusted certificate differs from a trusted one in the key alone.
        builder.set_serial_number(&*BigNum::from_u32(1)?.to_asn1_integer()?)?;
        builder.set_subject_name(&name)?;
        builder.set_issuer_name(&name)?;
        builder.set_not_before(&*Asn1Time::from_str("20200101000000Z")?)?;
        builder.set_not_after(end)?;
        builder.set_pubkey(&private)?;
        if !hosts.is_empty() {
            let mut names = SubjectAlternativeName::new();
            for host in hosts {
                if host.parse::<std::net::IpAddr>().is_ok() {
                    names.ip(host)
                } else {
                    names.dns(host)
                };
            }
            let extension = names.build(&builder.x509v3_context(None, None))?;
            builder.append_extension(extension)?;
        }
        builder.sign(&private, MessageDigest::sha256())?;
        Self::new(private, builder.build())
    }
}

/// A key from two of OpenSSL's primes. Its own generator follows FIPS 186, and takes five times as long.
fn rsa_2048() -> Result<Rsa<Private>, ErrorStack> {
    const EXPONENT: u32 = 65_537;
    let prime = || loop {
        let mut prime = BigNum::new_secure()?;
        prime.generate_prime(1024, false, None, None)?;
        // The exponent is a prime, so it has an inverse unless it divides this less one.
        if prime.mod_word(EXPONENT)? != 1 {
            return Ok::<_, ErrorStack>(prime);
        }
    };
    let inverse = |value: &BigNum, modulus: &BigNum| {
        let mut inverse = BigNum::new_secure()?;
        inverse.mod_inverse(value, modulus, &mut *BigNumContext::new_secure()?).map(|()| inverse)
    };
    let (p, q, e, one) = (prime()?, prime()?, BigNum::from_u32(EXPONENT)?, BigNum::from_u32(1)?);
    let (p1, q1) = (&p - &one, &q - &one);
    let (n, d) = (&p * &q, inverse(&e, &(&p1 * &q1))?);
    let (dp, dq, coefficient) = (&d % &p1, &d % &q1, inverse(&q, &p)?);
    Rsa::from_private_components(n, e, d, p, q, dp, dq, coefficient)
}

impl PublicKey {
    pub(crate) fn from_certificate(certificate: X509) -> Result<Self, ErrorStack> {
        Ok(Self { key: certificate.public_key()?, certificate: Some(Certificate(certificate.to_der()?.into())) })
    }

    pub(crate) fn kind(&self) -> Option<KeyKind> {
        match self.key.id() {
            Id::RSA | Id::RSA_PSS => Some(KeyKind::Rsa),
            Id::EC => Some(KeyKind::Ecdsa),
            Id::DSA => Some(KeyKind::Dsa),
            _ => None,
        }
    }

    pub(crate) fn bits(&self) -> u32 {
        self.key.bits()
    }

    /// The `SubjectPublicKeyInfo`, which is the same in every certificate of the key.
    pub(crate) fn to_der(&self) -> Vec<u8> {
        self.key.public_key_to_der().unwrap_or_default()
    }

    /// The certificate as `ds:X509Certificate` holds it.
    pub(crate) fn certificate_base64(&self) -> Option<String> {
        Some(text::to_base64(self.certificate.as_ref()?.der()))
    }

    /// Checks a value in XML Signature's encoding.
    pub(crate) fn verifies(&self, algorithm: SignatureAlgorithm, data: &[u8], value: &[u8]) -> bool {
        if algorithm.kind == KeyKind::Rsa {
            return self.verifies_der(algorithm, data, value);
        }
        let (r, s) = value.split_at(value.len() / 2);
        let der = || EcdsaSig::from_private_components(BigNum::from_slice(r)?, BigNum::from_slice(s)?)?.to_der();
        der().is_ok_and(|der| self.verifies_der(algorithm, data, &der))
    }

    /// Checks a value in OpenSSL's encoding, which for DSA and ECDSA is DER.
    pub(crate) fn verifies_der(&self, algorithm: SignatureAlgorithm, data: &[u8], value: &[u8]) -> bool {
        let verify = || {
            let mut verifier = Verifier::new(algorithm.hash.openssl(), &self.key)?;
            if let Some(pss) = algorithm.pss {
                verifier.set_rsa_padding(Padding::PKCS1_PSS)?;
                verifier.set_rsa_mgf1_md(pss.mask.openssl())?;
                verifier.set_rsa_pss_saltlen(RsaPssSaltlen::custom(pss.salt_length.into()))?;
            }
            verifier.verify_oneshot(value, data)
        };
        self.kind() == Some(algorithm.kind) && verify().unwrap_or(false)
    }

    /// The HMAC that anyone can make, with the certificate's PEM text as the secret.
    pub(crate) fn hmac(&self, algorithm: SignatureAlgorithm, data: &[u8]) -> Result<Vec<u8>, KeyError> {
        let secret = PKey::hmac(self.certificate.as_ref().ok_or(KeyError::NoCertificate)?.to_pem().as_bytes())?;
        Ok(Signer::new(algorithm.hash.openssl(), &secret)?.sign_oneshot_to_vec(data)?)
    }
}

impl PartialEq for PublicKey {
    fn eq(&self, other: &Self) -> bool {
        self.key.public_eq(&other.key)
    }
}
