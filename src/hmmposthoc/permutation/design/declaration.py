"""A study's design: which samples are compared, by which statistic, and how they may be permuted."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from hmmposthoc.permutation.design.covariates import covariate_of, indicators, sources_of
from hmmposthoc.permutation.design.noise_shape import lopsidedness, robust_residuals, some_loci, standardised
from hmmposthoc.permutation.design.sheet import Sheet, known_rows, refuse_codes, refuse_shortened_labels
from hmmposthoc.permutation.design.units import (
    Outcome,
    Units,
    against_zero,
    continuous_trait,
    finest_cells,
    two_groups,
    warn_left_out,
)
from hmmposthoc.permutation.statistics.arrangements import Flips, FlipsAndShuffles, Shuffles, arrangements_of
from hmmposthoc.permutation.statistics.linear import (
    Scorer,
    Test,
    centred,
    coefficients,
    freedman_lane,
    paired_t,
    span,
    welch_t,
)
from hmmposthoc.permutation.statistics.wilcoxon import rank_test, ranks_of, signed_ranks
from hmmposthoc.support.arguments import Seed, as_matrix, check_choice
from hmmposthoc.support.choices import TESTS, USUAL_PERMUTATIONS
from hmmposthoc.support.threads import blas_threads

# A block of scores is about this large, so that it stays in the processor's cache.
BLOCK_ROWS = 250
BLOCK_LOCI = 2048
# Real noise with its signs drawn at random has a lopsidedness near 0.9.
SYMMETRIC = 1.1
Block = tuple[slice, slice, np.ndarray]  # its permutations, its loci, and their normal scores


COUNT = "number of samples"


def _listed(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | int | float) else list(given)


def _outcome(
    sheet: Sheet, group: str | None, groups: Sequence[Any] | None, trait: str | None, one_sample: bool
) -> Outcome:
    if one_sample:
        if group is not None or groups is not None or trait is not None:
            raise ValueError("one sample is compared with 0: drop --group and --trait. --keep COLUMN=VALUE picks one")
        return against_zero(sheet)
    if trait is not None:
        if group is not None or groups is not None:
            raise ValueError("a trait takes the place of the groups: give --trait or --group, not both")
        return continuous_trait(sheet, sheet.find(trait, "--trait"))
    if group is None and len(sheet.cells) > 1 and not sheet.lookup("group"):
        columns = ", ".join(map(repr, list(sheet.cells)[:20]))
        raise ValueError(f"name the column of {sheet.source} that holds the groups (--group): {columns}")
    return two_groups(sheet, sheet.find(group or sheet.lookup("group") or "1", "--group"), groups)


class Design:
    """How a study's samples are compared: its test statistic, and the permutations that go with it.

    Parameters
    ----------
    sheet : DataFrame, mapping or array of shape (samples,)
        A row for each column of the matrix, in the matrix's order. A bare array holds the groups.
    group : str, optional
        The column of the two groups. It may be left out if it is named ``group``, or is the only column.
    groups : sequence of two values, optional
        The two groups. Statistics are positive where the first is larger. Default: the column's two values, sorted.
    trait : str, optional
        A column of numbers, in place of `group`.
    adjust : str or sequence of str, default ()
        Covariates: columns, or formula terms such as ``C(plate)`` and ``poly(age, 2)``.
    subject : str, optional
        The column that says which samples belong together. If the group varies within subjects, the test is paired.
        Otherwise each subject's samples are averaged.
    strata : str, optional
        The column within whose values the labels are permuted.
    test : {"wilcoxon", "t", "welch"}, optional
        Default: ``t`` with covariates, a trait, pairs or one sample, and ``wilcoxon`` otherwise.
    keep : str or sequence of str, default ()
        Conditions such as ``"tissue=liver"``. A sample needs one of the values that are given for each column.
    one_sample : bool, default False
        The values are differences or log ratios, to be tested against 0 by sign flips.
    unknown : number, "none" or a sequence of numbers, default ()
        Codes for an unknown trait or covariate, whose samples are left out. Without it, what looks like such a
        code is refused.

    Attributes
    ----------
    test : str
        The test that is used.
    is_exact : bool
        Whether the bound's risk is proved for this number of samples, and not only as that number grows.

    Examples
    --------
    >>> sheet = {"status": ["case", "control"] * 10, "age": np.arange(40.0, 60.0)}
    >>> design = hp.Design(sheet, group="status", adjust="age")
    >>> design.statistics(np.random.default_rng(1).normal(size=(100, 20))).shape
    (100,)
    >>> design.test, design.is_exact
    ('t', False)
    """

    def __init__(
        self,
        sheet: pd.DataFrame | Mapping[str, ArrayLike] | ArrayLike | Sheet,
        group: str | None = None,
        *,
        groups: Sequence[object] | None = None,
        trait: str | None = None,
        adjust: str | Sequence[str] = (),
        subject: str | None = None,
        strata: str | None = None,
        test: str | None = None,
        keep: str | Sequence[str] = (),
        one_sample: bool = False,
        unknown: float | str | Sequence[float | str] = (),
    ) -> None:
        whole = Sheet.of(sheet)
        self.sample_names = list(whole.samples)
        self.width = len(whole)
        self.keep = _listed(keep)
        terms = _listed(adjust)
        rows = whole.rows_with(self.keep)
        named = [whole.find(trait, "--trait")] if trait else []
        named += [column for term in terms for column in sources_of(whole, term)]
        named += [whole.find(strata, "--strata")] if strata else []
        rows = known_rows(whole, rows, named, _listed(unknown))
        outcome = _outcome(whole.take(rows), group, groups, trait, one_sample)
        self.outcome = outcome._replace(samples=rows[outcome.samples])
        self.sheet = whole.take(self.outcome.samples)
        if not _listed(unknown):
            refuse_codes(self.sheet, named)
        if one_sample and strata:
            raise ValueError("signs are flipped, and nothing is permuted within strata: drop --strata or --one-sample")
        self.subject, subjects = self._categories(subject, "--subject")
        self.strata, sample_strata = self._categories(strata, "--strata")
        self.covariates = [covariate_of(self.sheet, term) for term in terms]
        self.units = self._units(subjects, sample_strata)
        first = self.units.first_samples
        self.unit_strata = pd.factorize(0 * first if self.is_flipped else sample_strata[first])[0]
        self.unit_outcome = np.ones(first.size) if self.is_flipped else self.outcome.values[first]
        self.unit_covariates = self._checked_covariates()
        factors = {} if self.is_flipped or test == "welch" else self._factors()
        self.cells, self.within = finest_cells(self.unit_strata, factors, self.unit_outcome, self.nuisance)
        self.test = self._chosen_test(test)
        # The mean of the samples that happen to be there would not match the mean of all their covariates.
        self._skips_gaps = not any(self.units.vary_within_cells(covariate.columns) for covariate in self.covariates)

    def _categories(self, name: str | None, flag: str) -> tuple[str | None, np.ndarray]:
        if name is None:
            return None, np.zeros(len(self.sheet), dtype=int)
        column = self.sheet.find(name, flag)
        self.sheet.require(column, flag)
        refuse_shortened_labels(self.sheet, column)
        return column, self.sheet.codes(column)

    def _units(self, subjects: np.ndarray, strata: np.ndarray) -> Units:
        if self.subject is None:
            return Units.of_samples(len(self.sheet))
        units = Units.of_subjects(subjects, strata, self.outcome.values)
        if units.count < (2 if units.are_differences else 3):
            strata_too = ", and that none spans --strata" if self.strata else ""
            raise ValueError(
                f"column {self.subject!r} leaves {units.count} subjects to compare, and no degrees of freedom. "
                f"Check that it names the subjects (--subject){strata_too}"
            )
        if not units.are_differences and units.cell_starts.size > units.count:
            raise ValueError(
                f"column {self.strata!r} varies within a subject, and whole subjects must move. "
                f"Use --adjust {self.strata} in place of --strata"
            )
        unpaired = np.setdiff1d(np.arange(len(self.sheet)), units.order)
        warn_left_out(self.sheet.samples[unpaired], f"samples whose {self.subject} has nothing to compare them with")
        return units

    @property
    def is_paired(self) -> bool:
        return self.units.are_differences

    @property
    def is_flipped(self) -> bool:
        """Whether each unit is tested against 0, by flipping its sign."""
        return self.is_paired or self.outcome.is_one_sample

    def _factors(self) -> dict[str, np.ndarray]:
        """What tells the units apart: categorical covariates, and how many samples a mean is taken of."""
        codes = {name: self.sheet.codes(name) for covariate in self.covariates for name in covariate.categories}
        shares = {name: self.units.combine(indicators(each).T).T.round(9) for name, each in codes.items()}
        shares[COUNT] = self.units.cell_sizes[:, None]
        factors = {name: np.unique(each, axis=0, return_inverse=True)[1].ravel() for name, each in shares.items()}
        return {name: each for name, each in factors.items() if each.any()}

    @property
    def mixes_counts(self) -> bool:
        """Whether means of unequal numbers of samples trade places."""
        return not self.is_flipped and COUNT not in self.within and bool(np.ptp(self.units.cell_sizes))

    def unit_columns(self, columns: np.ndarray) -> np.ndarray:
        """From samples × k to units × k. What a subject's difference cancels is exactly 0."""
        columns = columns - columns.mean(axis=0)
        found = self.units.combine(columns.T).T
        return np.where(np.abs(found) > 1e-12 * np.abs(columns).max(axis=0), found, 0.0)

    @property
    def _means(self) -> np.ndarray:
        return np.empty((self.units.count, 0)) if self.is_flipped else indicators(self.unit_strata)

    def _checked_covariates(self) -> np.ndarray:
        """Units × k, with no column that the others and the strata imply."""
        steps = [(f"--strata {self.strata}", self._means)]
        steps += [(f"--adjust {covariate.term}", self.unit_columns(covariate.columns)) for covariate in self.covariates]
        columns = np.empty((self.units.count, 0))
        name = self.outcome.column or "the mean"
        for flag, more in steps:
            columns = span(np.column_stack([columns, more])).T
            if columns.shape[1] + 1 >= self.units.count:
                raise ValueError(
                    f"{flag} leaves no degrees of freedom: with {name!r} the model has {columns.shape[1] + 1} "
                    f"parameters for {self.units.count} {self.unit_name}. Drop it, or merge its categories"
                    if more.shape[1] > 1 or flag.startswith("--adjust")
                    else f"column {name!r} has too few samples to leave a degree of freedom. Add samples"
                )
            if len(span(np.column_stack([columns, self.unit_outcome]))) == columns.shape[1]:
                raise ValueError(
                    f"{flag} coincides with {name!r}, alone or with the terms before it, so no test can tell their "
                    "effects apart. Drop it if it only repeats that column; if it is a batch, the study is confounded"
                )
        return columns[:, self._means.shape[1] :]

    @property
    def nuisance(self) -> np.ndarray:
        """Units × k: all that the test allows for."""
        return np.column_stack([self._means, self.unit_covariates])

    @property
    def unit_name(self) -> str:
        if self.is_paired:
            return "pairs"
        return "subjects" if self.subject else "samples"

    @property
    def _precision_follows_outcome(self) -> bool:
        """Whether one group's subjects have clearly more samples, so that their means vary less."""
        noise = 1 / self.units.cell_sizes
        if not self.mixes_counts:
            return False
        return special.ndtr(-abs(np.corrcoef(noise, self.unit_outcome)[0, 1]) * np.sqrt(noise.size)) < 0.05

    def _chosen_test(self, test: str | None) -> str:
        if test is None and self._precision_follows_outcome:
            return "welch"
        if test is None:
            is_linear = self.covariates or self.is_paired or not self.outcome.groups
            return "t" if is_linear else "wilcoxon"
        if check_choice(test, "test", TESTS) == "wilcoxon" and self.unit_covariates.size:
            raise ValueError("ranks cannot be adjusted for a covariate. Use --test t, or --strata in place of --adjust")
        # Flipping each difference's sign already allows for unequal spread.
        return "t" if test == "welch" and self.is_flipped else test

    @property
    def is_exact(self) -> bool:
        if self.is_flipped:
            return not self.unit_covariates.size and (self.outcome.is_one_sample or self.units.are_symmetric)
        # A fit of what is constant within the cells is the same under every permutation.
        varying = centred(self.unit_covariates.T, np.ones(self.cells.size, dtype=bool), self.cells)
        return self.test != "welch" and not self.mixes_counts and bool((np.abs(varying) < 1e-9).all())

    @property
    def is_plain(self) -> bool:
        """Two groups of independent samples, under Wilcoxon's test."""
        return self.test == "wilcoxon" and bool(self.outcome.groups) and not (self.subject or self.strata)

    @cached_property
    def _test(self) -> Test:
        outcome = self.unit_outcome
        covariates = self.unit_covariates
        strata = self.unit_strata
        if self.is_flipped:
            return signed_ranks if self.test == "wilcoxon" else paired_t(covariates)
        if self.test == "welch":
            return welch_t(outcome, self.nuisance, bool(self.outcome.groups))
        if self.test == "t":
            return freedman_lane(outcome, covariates, strata)
        return rank_test(outcome if self.outcome.groups else ranks_of(outcome[None])[0], strata)

    @cached_property
    def scheme(self) -> Shuffles | Flips:
        if self.is_flipped or self.test == "welch":
            return Flips(self.units.count)
        labels = np.column_stack([self.unit_covariates.round(9), self.unit_outcome])
        return Shuffles(np.unique(labels, axis=0, return_inverse=True)[1].ravel(), self.cells)

    @property
    def model_basis(self) -> np.ndarray:
        """1 × k × units: orthonormal, with the outcome's own direction last."""
        return span(np.column_stack([self.nuisance, self.unit_outcome]))[None]

    def scheme_for(self, values: np.ndarray) -> Shuffles | Flips:
        """Welch's test adds shuffles unless the noise looks symmetric. They can only widen its bound."""
        if self.test == "welch" and self.outcome.groups:
            scaled = standardised(self.unit_values(some_loci(values)))
            if lopsidedness(robust_residuals(scaled, self.model_basis)) > SYMMETRIC:
                return FlipsAndShuffles(self.units.count)
        return self.scheme

    def checked(self, matrix: ArrayLike) -> np.ndarray:
        values = as_matrix(matrix, "the matrix")
        if values.shape[1] != self.width:
            fix = "Transpose it" if len(values) == self.width else "It needs a column for each"
            raise ValueError(f"the matrix has shape {values.shape}, and the sheet {self.width} samples. {fix}")
        return values

    def unit_values(self, values: np.ndarray) -> np.ndarray:
        """From loci × the sheet's samples to loci × units."""
        return self.units.combine(np.asarray(values.take(self.outcome.samples, axis=1), dtype=float), self._skips_gaps)

    @property
    def _block_size(self) -> int:
        return max(min(BLOCK_LOCI, 4_000_000 // (self.width * (1 + self.unit_covariates.shape[1]))), 16)

    def effects(self, matrix: ArrayLike) -> np.ndarray:
        """Estimate each locus's effect, in the units of the matrix.

        Parameters
        ----------
        matrix : array of shape (loci, samples)
            As for `statistics`.

        Returns
        -------
        ndarray of shape (loci,)
            The first group's mean less the second's, or the design's coefficient of the group or the trait.
        """
        values = self.checked(matrix)
        size = self._block_size
        model = self.unit_outcome, self.unit_covariates, None if self.is_flipped else self.unit_strata
        blocks = (self.unit_values(values[start : start + size]) for start in range(0, len(values), size))
        with blas_threads(1):
            return np.concatenate([coefficients(block, *model) for block in blocks])

    def scorers(self, values: np.ndarray, dtype: Any) -> Iterator[tuple[slice, Scorer]]:
        """For each block of loci, the function from arrangements to statistics."""
        size = self._block_size
        for start in range(0, len(values), size):
            block = values[start : start + size]
            if (self.test != "wilcoxon" or self.subject) and (bad := np.isinf(block[:, self.outcome.samples])).any():
                locus, sample = np.argwhere(bad)[0]
                raise ValueError(
                    f"in their order, locus {start + locus + 1} is infinite for sample "
                    f"{self.sheet.samples[sample]}, and only ranks can use that. Write NA or a finite value"
                )
            yield slice(start, start + size), self._test(self.unit_values(block), dtype)

    def statistics(self, matrix: ArrayLike) -> np.ndarray:
        """Test each locus on the samples that it has.

        Parameters
        ----------
        matrix : array of shape (loci, samples)
            NaN or a mask marks a missing value.

        Returns
        -------
        ndarray of shape (loci,)
            Normal scores, positive where the first group is larger or the locus rises with the trait. A t statistic
            is given as the normal score with the same p-value. NaN where there is no statistic.
        """
        scorers = self.scorers(self.checked(matrix), np.float64)
        with blas_threads(1):
            return np.concatenate([score(self.scheme.identity).exact_scores()[0] for _, score in scorers])

    def blocks(self, matrix: ArrayLike, n: int = USUAL_PERMUTATIONS, seed: Seed = 1) -> Iterator[Block]:
        """Yield the statistics under permutations, a block at a time.

        Parameters
        ----------
        matrix : array of shape (loci, samples)
            As for `statistics`.
        n : int, default 2000
            The number of permutations. If the design has no more than that, each is used once.
        seed : int, default 1
            The seed of the permutations.

        Yields
        ------
        permutations, loci : slice
            Where the block belongs in the whole permutations × loci array.
        scores : ndarray
            Normal scores in single precision, and NaN where there is no statistic.
        """
        values = self.checked(matrix)
        return self.blocks_under(values, arrangements_of(self.scheme_for(values), n, seed))

    def blocks_under(self, values: np.ndarray, arrangements: np.ndarray) -> Iterator[Block]:
        return blocks_of(self.scorers(values, np.float32), arrangements)


def blocks_of(scorers: Iterable[tuple[slice, Scorer]], arrangements: np.ndarray) -> Iterator[Block]:
    for loci, score in scorers:
        for start in range(0, len(arrangements), BLOCK_ROWS):
            rows = slice(start, start + BLOCK_ROWS)
            yield rows, loci, score(arrangements[rows]).quick_scores()
