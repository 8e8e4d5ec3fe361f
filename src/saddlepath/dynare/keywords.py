"""Dynare's commands and blocks, by what each can do to the model."""

from __future__ import annotations


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DECLARATIONS = words(
    "var varexo varexo_det parameters trend_var log_trend_var predetermined_variables change_type"
)
# Dynare's preprocessor takes these wherever they stand.
STRUCTURE = DECLARATIONS | words("model steady_state_model occbin_constraints")

_READ_BLOCKS = words("model steady_state_model initval endval shocks homotopy_setup verbatim")
_SKIPPED_BLOCKS = words(
    """histval mshocks heteroskedastic_shocks occbin_constraints observation_trends
    deterministic_trends estimated_params estimated_params_init estimated_params_bounds
    estimated_params_remove matched_moments matched_irfs matched_irfs_weights shock_groups
    init2shocks conditional_forecast_paths filter_initial_state ramsey_constraints optim_weights
    osr_params_bounds irf_calibration moment_calibration svar_identification epilogue
    generate_irfs pac_target_info"""
)
BLOCKS = _READ_BLOCKS | _SKIPPED_BLOCKS | {"model_replace"}

# What these ask for, saddlepath does anyway, or reads them.
IMPLIED = words(
    "steady check resid model_local_variable model_options load_params_and_steady_state"
)
SIMULATIONS = words(
    """simul perfect_foresight_solver perfect_foresight_with_expectation_errors_solver
    extended_path occbin_solver"""
)
# These solve the model around its steady state, and take the options of stoch_simul.
STOCHASTIC = words("stoch_simul ramsey_policy discretionary_policy osr")
PLANNERS = words("ramsey_model ramsey_policy discretionary_policy")
FOR_PLANNER = words("ramsey_model planner_objective ramsey_constraints evaluate_planner_objective")
FOR_OSR = words("osr_params osr_params_bounds optim_weights")
RUNS = STOCHASTIC | SIMULATIONS
# These leave other parameter values behind them.
ESTIMATIONS = words("estimation method_of_moments dynare_sensitivity sensitivity identification")
_SKIPPED_COMMANDS = words(
    """external_function write_latex_original_model write_latex_dynamic_model
    write_latex_static_model write_latex_steady_state_model write_latex_parameter_table
    write_latex_definitions write_latex_prior_table collect_latex_files initval_file histval_file
    dsample periods model_diagnostics model_info print_bytecode_dynamic_model
    print_bytecode_static_model perfect_foresight_setup
    perfect_foresight_with_expectation_errors_setup occbin_setup occbin_graph occbin_write_regimes
    varobs varexobs unit_root_vars bvar_density bvar_forecast bvar_irf model_comparison
    shock_decomposition realtime_shock_decomposition plot_shock_decomposition
    initial_condition_decomposition squeeze_shock_decomposition calib_smoother forecast
    conditional_forecast plot_conditional_forecast smoother2histval
    markov_switching svar sbvar ms_estimation ms_simulation
    svar_global_identification_check
    ms_compute_mdd ms_compute_probabilities ms_irf ms_forecast ms_variance_decomposition var_model
    trend_component_model var_expectation_model pac_model rplot dynatype dynasave set_time data
    save_params_and_steady_state compilation_setup prior_function posterior_function"""
)
# MATLAB functions to Dynare 5, and so complete without a semicolon.
UNPUNCTUATED = words(
    """resid collect_latex_files write_latex_definitions write_latex_parameter_table
    write_latex_prior_table"""
)

REFUSED = dict.fromkeys(
    ("model_remove", "model_replace", "var_remove"),
    "edits the model block. Write the model as it should be",
)
KEYWORDS = frozenset(
    {*RUNS, *STRUCTURE, *BLOCKS, *IMPLIED, *ESTIMATIONS}
    | {*_SKIPPED_COMMANDS, *REFUSED, *FOR_PLANNER, *FOR_OSR}
)
