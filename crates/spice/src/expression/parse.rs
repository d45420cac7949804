//! The grammar of numbers and expressions.

use super::{Expression, Item, Probe};
use crate::Dialect;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_while, take_while1};
use nom::character::complete::{char, multispace0, one_of, satisfy};
use nom::combinator::{fail, opt, recognize};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};
use scspice_common::{Diagnostic, refuse, text::excerpt};

const DEEPEST: usize = 100;
const POWER: u8 = 9;

/// A number with its suffix.
#[derive(Clone, Debug, PartialEq)]
pub struct Literal {
    /// As the dialect reads it.
    pub value: f64,
    /// The letters after the digits, as written.
    pub suffix: String,
    /// Whether digits follow the suffix, as in `4k7`.
    pub has_infix: bool,
}

/// Reads an unsigned number such as `1.5E-3`, `25mOhm` or `4k7`.
pub fn literal(input: &str, dialect: Dialect) -> IResult<&str, Literal> {
    // nom 8.0's `digit0` loses its position at the end of the input, which cuts `2.7` to `2.` under `recognize`.
    let digit0 = |input| take_while(|c: char| c.is_ascii_digit())(input);
    let digit1 = |input| take_while1(|c: char| c.is_ascii_digit())(input);
    let mantissa = alt((recognize((digit1, opt((char('.'), digit0)))), recognize((char('.'), digit1))));
    let digits = recognize((mantissa, opt((one_of("eE"), opt(one_of("+-")), digit1))));
    let (rest, (digits, suffix, infix)) = (digits, take_while(char::is_alphabetic), digit0).parse(input)?;
    let lower = suffix.to_lowercase();
    let scales = [
        ("meg", 1e6),
        ("mil", 25.4e-6),
        ("t", 1e12),
        ("g", 1e9),
        ("k", 1e3),
        ("m", 1e-3),
        ("u", 1e-6),
        ("µ", 1e-6),
        ("n", 1e-9),
        ("p", 1e-12),
        ("f", 1e-15),
    ];
    let greek = (dialect == Dialect::Ltspice).then_some(("μ", 1e-6));
    let scale = scales.into_iter().chain(greek).find(|scale| lower.starts_with(scale.0)).map_or(1.0, |scale| scale.1);
    let with_infix = format!("{digits}.{infix}").parse().ok().filter(|_| dialect == Dialect::Ltspice);
    let value = with_infix.unwrap_or_else(|| digits.parse().unwrap_or(f64::NAN)) * scale;
    Ok((rest, Literal { value, suffix: suffix.to_owned(), has_infix: !infix.is_empty() }))
}

impl Expression {
    /// Parses an expression, with or without braces or quotes round it.
    pub fn parse(text: &str, dialect: Dialect) -> Result<Self, Diagnostic> {
        let mut grammar = Grammar { dialect, items: Vec::new(), depth: 0 };
        let rest = match grammar.conditional(text) {
            Ok((rest, ())) if rest.trim().is_empty() => return Ok(Self { items: grammar.items, dialect }),
            _ if grammar.depth > DEEPEST => {
                refuse!("an expression may nest {DEEPEST} deep; this one is past that limit")
            }
            Ok((rest, ())) => rest,
            Err(nom::Err::Error(error) | nom::Err::Failure(error)) => error.input,
            Err(nom::Err::Incomplete(_)) => "",
        };
        let place = if rest.trim().is_empty() { "its end".into() } else { format!("`{}`", excerpt(rest.trim())) };
        refuse!("cannot read the expression `{}` at {place}", excerpt(text))
    }
}

fn mark<'a>(c: char) -> impl Parser<&'a str, Output = char, Error = nom::error::Error<&'a str>> {
    preceded(multispace0, char(c))
}

struct Grammar {
    dialect: Dialect,
    items: Vec<Item>,
    depth: usize,
}

impl Grammar {
    fn apply(&mut self, name: &str, count: usize) {
        self.items.push(Item::Apply(name.to_lowercase(), count));
    }

    fn conditional<'a>(&mut self, input: &'a str) -> IResult<&'a str, ()> {
        let (input, ()) = self.binary(input, 1)?;
        let Ok((input, _)) = mark('?').parse(input) else { return Ok((input, ())) };
        // Counted here, since the depth is checked further down only.
        self.depth += 1;
        let (input, ()) = self.conditional(input)?;
        let (input, ()) = self.conditional(mark(':').parse(input)?.0)?;
        self.depth -= 1;
        self.apply("?:", 3);
        Ok((input, ()))
    }

    /// Precedence climbing over operators that bind at least as tightly as `weakest`.
    fn binary<'a>(&mut self, input: &'a str, weakest: u8) -> IResult<&'a str, ()> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return fail().parse(input);
        }
        let (mut input, ()) = self.operand(input.trim_start())?;
        let doubled = alt((tag("**"), tag("&&"), tag("||"), tag("=="), tag("!="), tag("<="), tag(">="), tag("<>")));
        let mut operator = preceded(multispace0::<_, ()>, alt((doubled, recognize(one_of("+-*/%^&|<>")))));
        while let Ok((rest, symbol)) = operator.parse(input) {
            let strength = match symbol {
                "|" | "||" => 1,
                "^" if self.dialect != Dialect::Ngspice => 2,
                "&" | "&&" => 3,
                "==" | "!=" | "<>" => 4,
                "<" | ">" | "<=" | ">=" => 5,
                "+" | "-" => 6,
                "*" | "/" | "%" => 7,
                _ => POWER,
            };
            if strength < weakest {
                break;
            }
            input = self.binary(rest, strength + 1)?.0;
            self.apply(if symbol == "<>" { "!=" } else { symbol }, 2);
        }
        self.depth -= 1;
        Ok((input, ()))
    }

    fn operand<'a>(&mut self, input: &'a str) -> IResult<&'a str, ()> {
        if let Ok((rest, sign)) = recognize(one_of::<_, _, ()>("-+!~")).parse(input) {
            let (rest, ()) = self.binary(rest, POWER)?;
            self.apply(sign, 1);
            return Ok((rest, ()));
        }
        for (open, close) in [('(', ')'), ('{', '}'), ('\'', '\'')] {
            if let Some(inner) = input.strip_prefix(open) {
                let (rest, ()) = self.conditional(inner)?;
                let rest = mark(close).parse(rest)?.0;
                return Ok((if open == '{' { self.scale_after_braces(rest) } else { rest }, ()));
            }
        }
        if let Ok((rest, number)) = literal(input, self.dialect) {
            self.items.push(Item::Number(number));
            return Ok((rest, ()));
        }
        let first = satisfy(|c| c.is_alphabetic() || c == '_');
        let word = (first, take_while(|c: char| c.is_alphanumeric() || "_$#".contains(c)));
        let (rest, name) = recognize(word).parse(input)?;
        match mark('(').parse(rest) {
            Ok((rest, _)) if ["v", "V", "i", "I"].contains(&name) => self.probe(rest, name.eq_ignore_ascii_case("v")),
            Ok((rest, _)) => {
                self.terminal_current(rest, name).map_or_else(|| self.call(rest, name), |rest| Ok((rest, ())))
            }
            Err(_) => {
                self.items.push(Item::Name(name.to_lowercase()));
                Ok((rest, ()))
            }
        }
    }

    /// LTspice's `{x}k`.
    fn scale_after_braces<'a>(&mut self, input: &'a str) -> &'a str {
        let letters = input.find(|c: char| !c.is_alphabetic()).unwrap_or(input.len());
        let one = format!("1{}", &input[..letters]);
        match literal(&one, self.dialect) {
            Ok((_, scale)) if letters > 0 && self.dialect == Dialect::Ltspice => {
                self.items.push(Item::Number(scale));
                self.apply("*", 2);
                &input[letters..]
            }
            _ => input,
        }
    }

    /// `Id(M1)`, `Ic(Q1)` or `Ix(U1:pin)`, as the current `element:terminal`.
    fn terminal_current<'a>(&mut self, input: &'a str, function: &str) -> Option<&'a str> {
        let (element, rest) = input.split_once(')').filter(|_| self.dialect != Dialect::Ngspice)?;
        let (element, function) = (element.trim().to_lowercase(), function.to_lowercase());
        let is_name = element.chars().all(|c| c.is_alphanumeric() || "_:+-§".contains(c));
        let name = match function.as_str() {
            "ix" if element.contains(':') => element,
            "id" | "ig" | "is" if element.starts_with(['m', 'j', 'z']) => format!("{element}:{}", &function[1..]),
            "ic" | "ib" | "ie" if element.starts_with('q') => format!("{element}:{}", &function[1..]),
            _ => return None,
        };
        is_name.then(|| self.items.push(Item::Probe(Probe::Current(name)))).map(|()| rest)
    }

    fn probe<'a>(&mut self, input: &'a str, is_voltage: bool) -> IResult<&'a str, ()> {
        let name =
            || delimited(multispace0, take_while1(|c: char| !c.is_whitespace() && !",()".contains(c)), multispace0);
        let (rest, (first, second, _)) = (name(), opt(preceded(char(','), name())), char(')')).parse(input)?;
        let probe = if is_voltage { Probe::Voltage } else { Probe::Current };
        self.items.extend([first].into_iter().chain(second).map(|name| Item::Probe(probe(name.to_lowercase()))));
        if second.is_some() {
            self.apply("-", 2);
        }
        Ok((rest, ()))
    }

    fn call<'a>(&mut self, mut input: &'a str, name: &str) -> IResult<&'a str, ()> {
        let mut count = 0;
        loop {
            if let Ok((rest, _)) = mark(')').parse(input) {
                self.apply(name, count);
                return Ok((rest, ()));
            }
            input = self.conditional(if count == 0 { input } else { mark(',').parse(input)?.0 })?.0;
            count += 1;
        }
    }
}
