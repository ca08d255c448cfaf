from ._scipy.ivp import solve_ivp
from ._scipy.odeint import odeint
