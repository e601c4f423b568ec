//! A made-up person, for the attributes of a profile's IdP.

use jiff::civil::{Date, date};

use crate::base::randomized;

/// The placeholders that stand for a person's fields.
pub(super) const FIELDS: [&str; 5] = ["user", "given name", "surname", "birth date", "codice fiscale"];

/// Enough that no two users of a run share a name.
const SYLLABLES: usize = 5;

#[derive(Debug)]
pub(crate) struct Person {
    user: String,
    given_name: String,
    surname: String,
    born: Date,
}

impl Person {
    pub(crate) fn new(user: &str) -> Self {
        let [year, month, day] = randomized([0_u8; 3]);
        let born = date(1940 + i16::from(year % 60), (1 + month % 12).cast_signed(), (1 + day % 28).cast_signed());
        Self { user: user.to_owned(), given_name: name(), surname: name(), born }
    }

    pub(super) fn field(&self, name: &str) -> Option<String> {
        Some(match name {
            "user" => self.user.clone(),
            "given name" => self.given_name.clone(),
            "surname" => self.surname.clone(),
            "birth date" => self.born.to_string(),
            "codice fiscale" => self.codice_fiscale(),
            _ => return None,
        })
    }

    /// The Italian tax code of a man who was born in Rome. SPs check its last letter, and some the other fields too.
    fn codice_fiscale(&self) -> String {
        /// What a letter or a digit counts for in the first, third, fifth place and so on.
        const ODD: [u32; 26] =
            [1, 0, 5, 7, 9, 13, 15, 17, 19, 21, 2, 4, 18, 20, 11, 3, 6, 8, 12, 14, 16, 10, 22, 25, 24, 23];
        let consonants = |name: &str, places: [usize; 3]| {
            let all: Vec<_> = name.to_uppercase().chars().filter(|letter| !"AEIOU".contains(*letter)).collect();
            places.iter().filter_map(|place| all.get(*place)).collect::<String>()
        };
        let month = char::from(b"ABCDEHLMPRST"[usize::from(self.born.month().cast_unsigned()) - 1]);
        let (surname, given) = (consonants(&self.surname, [0, 1, 2]), consonants(&self.given_name, [0, 2, 3]));
        let code = format!("{surname}{given}{:02}{month}{:02}H501", self.born.year() % 100, self.born.day());
        let weight = |(place, byte): (usize, u8)| {
            let value = byte - if byte.is_ascii_digit() { b'0' } else { b'A' };
            if place % 2 == 0 { ODD[usize::from(value)] } else { value.into() }
        };
        let sum: u32 = code.bytes().enumerate().map(weight).sum();
        code.chars().chain(('A'..='Z').nth(sum as usize % 26)).collect()
    }
}

fn name() -> String {
    let letter = |(place, byte): (usize, &u8)| {
        let letters: &[u8] = if place % 2 == 0 { b"bcdfglmnprstvz" } else { b"aeiou" };
        let letter = char::from(letters[usize::from(*byte) % letters.len()]);
        if place == 0 { letter.to_ascii_uppercase() } else { letter }
    };
    randomized([0; 2 * SYLLABLES]).iter().enumerate().map(letter).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The code is that of python-codicefiscale.
    #[test]
    fn a_tax_code_agrees_with_the_person_and_has_its_check_letter() {
        let (given_name, surname) = ("Gianfranco".to_owned(), "Bianchi".to_owned());
        let person = Person { given_name, surname, born: date(1985, 12, 3), ..Person::new("") };
        assert_eq!(person.codice_fiscale(), "BNCGFR85T03H501P");
    }
}
